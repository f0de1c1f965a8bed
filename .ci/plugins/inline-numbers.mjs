// esbuild turns a module's constants into variables, which neither V8 nor an app's minifier folds.
// So each number that has a name in capitals is written where it is used, beside that name.
import { basename } from 'node:path';
import ts from 'typescript';
import { edited, parse, walk } from './syntax.mjs';

const CONSTANT = /^var ([A-Z][A-Z\d_]+) = ([-\w. *+/]+);$/gm;

/** An esbuild plugin. */
export const inlineNumbers = {
  name: 'inline-numbers',
  setup: (bundler) =>
    bundler.onEnd(({ outputFiles }) => {
      const chunks = new Map(outputFiles.map((file) => [basename(file.path), read(file.text)]));
      for (const file of outputFiles) {
        file.contents = Buffer.from(inlined(chunks.get(basename(file.path)), chunks));
      }
    }),
};

/** `numbers` are by their names inside the chunk, and `exported` by those outside. */
function read(code) {
  const numbers = new Map();
  for (const [, name, expression] of code.matchAll(CONSTANT)) {
    const plain = expression.replace(/\b[A-Z]\w+/g, (other) => `(${numbers.get(other)})`);
    if (!/[a-df-z_]/i.test(plain)) numbers.set(name, new Function(`return ${plain}`)());
  }
  const syntax = parse(code);
  const exported = new Map();
  walk(syntax, (node) => {
    if (ts.isExportSpecifier(node)) exported.set(node.name.text, numbers.get(originOf(node)));
  });
  return { code, syntax, numbers, exported };
}

function inlined({ code, syntax, numbers }, chunks) {
  const edits = [];
  walk(syntax, (node) => {
    if (ts.isImportSpecifier(node)) {
      const from = chunks.get(basename(node.parent.parent.parent.moduleSpecifier.text));
      numbers.set(node.name.text, from?.exported.get(originOf(node)));
    }
    // A minifier keeps an unused `64 * 1024`, but not a plain number.
    if (ts.isVariableDeclaration(node) && numbers.get(node.name.text) !== undefined) {
      edits.push({ node: node.initializer, text: `${numbers.get(node.name.text)}` });
      return false;
    }
    const number = ts.isIdentifier(node) && isValue(node) ? numbers.get(node.text) : undefined;
    if (number === undefined) return;
    edits.push({ node, text: `${number < 0 ? `(${number})` : number} /* ${node.text} */` });
  });
  return edited(code, edits);
}

const originOf = (specifier) => (specifier.propertyName ?? specifier.name).text;

/** Not a declaration, a key, an import or an export, and not next to a dot. */
function isValue(node) {
  const { parent } = node;
  const isName = parent.name === node || parent.propertyName === node;
  return !isName && !ts.isPropertyAccessExpression(parent);
}
