import type { ts as TS } from 'ts-morph';
import { Module } from './module.js';
import { Origins } from './origins.js';
import { typescript } from './typescript.js';

const SCRIPT = /\.[cm]?[jt]sx?$/;
/** Installed packages come compiled. */
const INSTALLED = /[\\/]node_modules[\\/]/;
/** An `@` that is not at the start of a package's name, of a doc comment's line, or inside a word. */
const LIKELY_DECORATOR = /(?<!['"\w]|\* )@/;

/**
 * Overwrites poolgen's decorators with spaces, so that all else keeps its line and column. They do
 * nothing at run time. Returns nothing for a module that has none.
 */
export function eraseDecorators(source: string, path: string): string | undefined {
  const isCandidate = SCRIPT.test(path) && !INSTALLED.test(path) && source.includes('class');
  if (!isCandidate || !LIKELY_DECORATOR.test(source)) return undefined;

  const ts = typescript();
  const module = new Module(path.replaceAll('\\', '/'), source);
  const origins = new Origins();
  let erased = '';
  const visit = (node: TS.Node): void => {
    if (!ts.isDecorator(node) || !origins.isPoolgen(node, module)) return node.forEachChild(visit);
    const start = node.getStart();
    // Without the semicolon, `*stream() {}` or `[name]() {}` would continue the field above it.
    const opensMember = ts.isClassElement(node.parent) && node.parent.getStart() === start;
    const blank = source.slice(start + 1, node.end).replace(/[^\r\n\u2028\u2029]/g, ' ');
    erased += source.slice(erased.length, start) + (opensMember ? ';' : ' ') + blank;
  };
  visit(module.file);
  return erased ? erased + source.slice(erased.length) : undefined;
}
