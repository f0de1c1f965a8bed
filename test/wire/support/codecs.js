// Takes TypeScript types through the real shape reader and templates, to codecs that run.
import { fileURLToPath } from 'node:url';
import { Project, ts } from 'ts-morph';
import { ShapeReader } from '../../../generator/shapes/index.js';
import * as wire from '../../../runtime/wire/index.js';
import { renderCodecModules } from '../../../templates/codec.js';

const inRepository = (path) => fileURLToPath(new URL(`../../../${path}`, import.meta.url));

const project = new Project({
  tsConfigFilePath: inRepository('tsconfig.json'),
  skipAddingFilesFromTsConfig: true,
  compilerOptions: {
    noPropertyAccessFromIndexSignature: true,
    noImplicitReturns: true,
    noFallthroughCasesInSwitch: true,
    allowUnreachableCode: false,
    erasableSyntaxOnly: true,
    paths: { 'poolgen/runtime/worker': [inRepository('runtime/wire/index.ts')] },
  },
});

const addFile = (name, text) =>
  project.createSourceFile(inRepository(`test/wire/${name}.ts`), text, { overwrite: true });

/** Reads the methods of the interface `Jobs` in `source`. */
export function readJobs(source) {
  const jobs = addFile('jobs', `${source}\nexport {};`).getInterfaceOrThrow('Jobs');
  const checker = project.getTypeChecker().compilerObject;
  // Checking the file first lets its other statements decide in which order types are created.
  project.getProgram().getSemanticDiagnostics(jobs.getSourceFile());
  const reader = new ShapeReader(checker, project.getProgram().compilerObject);
  const problems = [];
  const shapeOf = (type) => {
    const read = reader.read(type.compilerType);
    problems.push(...read.problems);
    return read.shape;
  };
  const methods = jobs.getMethods().map((method) => ({
    name: method.getSymbol().getName(),
    parameters: method.getParameters().map((parameter) => ({
      name: parameter.getName(),
      shape: shapeOf(parameter.getType()),
      optional: parameter.hasQuestionToken(),
      rest: parameter.isRestParameter(),
    })),
    result: shapeOf(method.getReturnType()),
    stream: false,
    context: false,
  }));
  return { methods, table: reader.table, problems };
}

/** The text of the codec module for what `readJobs` found. */
export function renderCodecModule(jobs, shapes) {
  return `${renderCodecModules([{ jobs, shapes }], 'poolgen', '').modules[0]}\n`;
}

/** Runs a codec module, and returns its exports. */
export function load(text, shared) {
  const script = ts.transpile(text, { module: ts.ModuleKind.CommonJS, target: 'ES2022' });
  const exports = {};
  const require = (path) => (path.startsWith('.') ? shared : wire);
  new Function('require', 'exports', script)(require, exports);
  return exports;
}

/** The codec module for `Jobs`: its text, and its methods by name. */
export function generate(source) {
  const { methods, table, problems } = readJobs(source);
  if (problems.length > 0) throw new Error(JSON.stringify(problems));
  const text = renderCodecModule(methods, table);
  return { text, methods: new Map(load(text).methods.map((method) => [method.name, method])) };
}

/** What the strictest compiler says about codec modules. Others can import the first as `codecs0`. */
export function compileErrors(...texts) {
  const files = texts.map((text, i) => addFile(`codecs${i}`, text));
  const program = project.getProgram();
  return files.flatMap((file, i) =>
    [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
      (diagnostic) =>
        `${ts.flattenDiagnosticMessageText(diagnostic.compilerObject.messageText, '\n')} in: ` +
        texts[i].split('\n')[diagnostic.getLineNumber() - 1],
    ),
  );
}
