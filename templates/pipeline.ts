import { renderChecks } from './checks.js';
import type { Layout, WorkerChild } from './layout.js';
import type { StageModel } from './model.js';
import { Scope } from './scope.js';
import { list, quote } from './text.js';

/** A pipeline's client has none of its source's methods. The checks are for the item's type. */
export function renderPipelineClient({ worker, names }: WorkerChild, layout: Layout): string {
  const scope = new Scope(layout);
  const client = scope.declare(`${names.type}Client`);
  const changes = scope.declare(`${names.type}Changes`);
  scope.reserve([...worker.checks.map(({ built }) => built.result), ...worker.copies]);
  return scope.finish(
    ...worker.copies.map((copy) => scope.print(copy)),
    `export type ${client} = ${scope.runtimeType('PipelineClient')};`,
    renderChecks(worker, changes, scope),
  );
}

export function renderStages(stages: readonly StageModel[]): string {
  const names = stages.map((stage) => list('[', stage.map(quote), ']'));
  return list('stages: [', names, ']', 1);
}
