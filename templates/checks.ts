import { classesOf, type Layout } from './layout.js';
import type { SignatureCheck, WorkerModel } from './model.js';
import type { Scope } from './scope.js';
import { renderParameter, renderTypeParameters } from './signatures.js';
import { indent, list, quote } from './text.js';

/** Types that stop compiling once a worker's signatures differ from those of its client. */
export function renderChecks({ checks, name }: WorkerModel, changes: string, scope: Scope): string {
  const members = checks.map((check) => `| ${renderCheck(check, name, scope)}`);
  const current = scope.declare(changes.replace(/Changes$/, 'Current'));
  return [
    `export type ${changes} =${members.length > 0 ? `\n${indent(members.join('\n'))}` : ' never'};`,
    '/** An error here means that a signature has changed. Run `poolgen build`. */',
    `export type ${current} = ${scope.runtimeType('UpToDate')}<${changes}>;`,
  ].join('\n');
}

function renderCheck(check: SignatureCheck, owner: string, scope: Scope): string {
  const { name, now, built, stream, isLoose } = check;
  const parameters = built.parameters.map((each) => renderParameter(each, scope));
  const result = stream ? `AsyncIterable<${scope.print(built.result)}>` : scope.print(built.result);
  const generics = renderTypeParameters(built, [...parameters, result].join(), scope);
  const types = [scope.print(now), list(`${generics}(`, parameters, `) => ${result}`, 2)].map(
    (type) => (isLoose ? `${scope.runtimeType('Loose')}<${type}>` : type),
  );
  // No comma may end a list of type arguments.
  const head = `${scope.runtimeType('Changed')}<`;
  return list(head, [quote(`${owner}.${name}`), ...types], '>', 2).replace(/,(\n>)$/, '$1');
}

/** Compilers mostly skip the `.d.ts` files that hold these checks, so JavaScript output repeats them. */
export function renderJavaScriptChecks({ workers, runtime, sibling }: Layout): string {
  const checks = workers.flatMap(classesOf).map(({ names }) => {
    const changes = `import(${quote(sibling(`${names.stem}.client`))}).${names.type}Changes`;
    return `/** @typedef {import('${runtime}/runtime').UpToDate<${changes}>} ${names.type}Current */`;
  });
  return ['// An error here means that a signature has changed.', ...checks].join('\n');
}
