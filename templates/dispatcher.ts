import type { Layout, WorkerChild } from './layout.js';
import type { JobModel } from './model.js';
import { Scope } from './scope.js';
import { access, block, list } from './text.js';

/** The one module that imports a worker's class as a value. */
export function renderDispatcher({ worker, names }: WorkerChild, { sibling }: Layout): string {
  const scope = new Scope();
  scope.declare('dispatcher');
  scope.value({ module: sibling(`${names.stem}.codec`), name: 'methods' });
  const type = scope.runtimeType('Dispatcher');
  const members = [
    `Class: ${scope.value(worker.class)}`,
    'methods',
    block('jobs: [', worker.jobs.map(renderJob), ']'),
  ];
  const head = `export const dispatcher: ${type}<${scope.print(worker.instance)}> = {`;
  return scope.finish(block(head, members, '};'));
}

function renderJob(job: JobModel): string {
  const hasContext = job.contextAt !== undefined;
  const hasArguments = job.parameters.length > 0;
  const inputs = ['worker'];
  if (hasArguments || hasContext) inputs.push(hasArguments ? 'args' : '_args');
  if (hasContext) inputs.push('job');
  const head = `run: (${inputs.join(', ')}) => `;
  const run = isFixed(job) ? renderCall(head, job) : renderApply(head, job);
  return list('{', job.length === undefined ? [run] : [`length: ${job.length}`, run], '}', 2);
}

/** Whether every call passes the same number of arguments, as far as the method can tell. */
function isFixed({ overloaded, parameters }: JobModel): boolean {
  return !parameters.some(({ rest }) => rest) && !overloaded;
}

function renderCall(head: string, { name, parameters, contextAt }: JobModel): string {
  const values = parameters.map((_, index) => `args[${index}] as never`);
  if (contextAt !== undefined) values.splice(contextAt, 0, 'job');
  return list(`${head}${access('worker', name)}(`, values, ')', 3);
}

function renderApply(head: string, { name, parameters, contextAt }: JobModel): string {
  let values = parameters.length > 0 ? 'args' : '[]';
  if (contextAt !== undefined) {
    const items = [...Array.from({ length: contextAt }, (_, index) => `args[${index}]`), 'job'];
    if (parameters.length > contextAt)
      items.push(contextAt > 0 ? `...args.slice(${contextAt})` : '...args');
    values = `[${items.join(', ')}]`;
  }
  return list(`${head}Reflect.apply(`, [access('worker', name), 'worker', values], ')', 3);
}
