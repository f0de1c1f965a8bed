import { ts } from 'ts-morph';
import { renderJavaScriptChecks } from '../../templates/checks.js';
import type { Files } from '../../templates/index.js';
import { layOut } from '../../templates/layout.js';
import type { AppModel } from '../../templates/model.js';
import { HEADER, JAVASCRIPT_HEADER } from '../../templates/text.js';

const TYPES_ONLY = /^callbacks\.ts$|\.client\.ts$/;
/** Those that the types of the index lead to. Nothing of the user's imports any other. */
const DECLARED = /^(index|supervisor)\.ts$/;

/** The same output as `.js` and `.d.ts`. */
export function toJavaScript(files: Files, model: AppModel): Files {
  const { CommonJS, ESNext } = ts.ModuleKind;
  const module = model.output.commonJs ? CommonJS : ESNext;
  const compilerOptions = { module, target: ts.ScriptTarget.ES2022, esModuleInterop: true };
  const converted: Files = new Map();
  const add = (name: string, ...parts: string[]): void =>
    void converted.set(name, `${[JAVASCRIPT_HEADER, ...parts].join('\n').trimEnd()}\n`);

  for (const [name, text] of files) {
    const stem = name.replace(/\.ts$/, '');
    const source = text.slice(HEADER.length).trimStart();
    if (TYPES_ONLY.test(name)) {
      add(`${stem}.d.ts`, '', source);
      continue;
    }
    const compiled = ts.transpileModule(source, { compilerOptions }).outputText;
    add(`${stem}.js`, '// @ts-nocheck', '', narrowIndents(compiled));
    if (!DECLARED.test(name)) continue;
    const declared = ts.transpileDeclaration(source, { compilerOptions }).outputText;
    add(`${stem}.d.ts`, '', narrowIndents(declared));
  }
  const end = model.output.commonJs ? 'module.exports = {};' : 'export {};';
  add('checks.js', '// @ts-check', '', renderJavaScriptChecks(layOut(model)), end);
  return converted;
}

/** The compiler indents by four. No text in generated code spans lines, so this changes none. */
function narrowIndents(text: string): string {
  return text.replace(/^( {4})+/gm, (spaces) => spaces.slice(spaces.length / 2));
}
