import type { Layout, WorkerChild } from './layout.js';
import type { JobModel, WorkerModel } from './model.js';
import { Scope } from './scope.js';
import { access, block, list, quote } from './text.js';

/** The one module that imports a worker's code as a value. */
export function renderDispatcher(child: WorkerChild, layout: Layout): string {
  const { worker, names } = child;
  const scope = new Scope(layout);
  scope.declare('dispatcher');
  scope.value({ module: layout.sibling(`${names.stem}.codec`), name: 'methods' });
  const type = scope.runtimeType('Dispatcher');
  const members = [...renderMaker(worker, scope), 'methods', ...renderStates(child, scope)];
  const head = `export const dispatcher: ${type}<${scope.print(worker.instance)}> =`;
  if (child.kind === 'pipeline') {
    const wrap = scope.value({ module: 'poolgen/runtime/source', name: 'sourceDispatcher' });
    return scope.finish(block(`${head} ${wrap}({`, members, '});'));
  }
  const jobs = block('jobs: [', worker.jobs.map(renderJob), ']');
  return scope.finish(block(`${head} {`, [...members, jobs], '};'));
}

export function renderStates({ kind, distributed }: WorkerChild, scope: Scope): string[] {
  if (kind !== 'factory' || !distributed) return [];
  return [`states: ${scope.value({ module: 'poolgen/runtime/worker', name: 'storedStates' })}`];
}

function renderMaker({ class: target, create, name }: WorkerModel, scope: Scope): string[] {
  if (!create && target.name !== '*') return [`Class: ${scope.value(target)}`];
  const maker = create
    ? `create: ${scope.value(create)} as never`
    : `module: ${scope.value(target)}`;
  return [`name: ${quote(name)}`, maker];
}

/** Every argument is passed on, also one that the method has gained since the build. */
function renderJob({ name, length, contextAt, isOptional }: JobModel): string {
  const head = `run: (worker, args${contextAt === undefined ? '' : ', job'}) => Reflect.apply(`;
  const method = access('worker', name) + (isOptional ? '!' : '');
  const run = list(head, [method, 'worker', renderArguments(contextAt)], ')', 3);
  return list('{', length === undefined ? [run] : [`length: ${length}`, run], '}', 2);
}

function renderArguments(contextAt: number | undefined): string {
  if (contextAt === undefined) return 'args';
  const before = Array.from({ length: contextAt }, (_, index) => `args[${index}]`);
  return `[${[...before, 'job', contextAt > 0 ? `...args.slice(${contextAt})` : '...args'].join(', ')}]`;
}
