import { renderStates } from './dispatcher.js';
import { classesOf, type Layout, type WorkerChild } from './layout.js';
import { Scope } from './scope.js';
import { block, list, memberName } from './text.js';

// Each class of a hub has the files of a declaration of its own. These two join them.

export function renderHubClient(hub: WorkerChild, layout: Layout): string {
  const scope = new Scope(layout);
  const client = scope.declare(`${hub.names.type}Client`);
  const members = classesOf(hub).map(({ worker, names }) => {
    const module = layout.sibling(`${names.stem}.client`);
    return `${memberName(worker.name)}: ${scope.type({ module, name: `${names.type}Class` })}`;
  });
  const base = scope.runtimeType(hub.distributed ? 'DistributedHubClient' : 'HubClient');
  return scope.finish(block(`export type ${client} = ${base}<{`, members, '}>;', ';'));
}

export function renderHubDispatcher(hub: WorkerChild, layout: Layout): string {
  const scope = new Scope(layout);
  for (const name of ['dispatcher', 'classes', 'each']) scope.declare(name);
  const classes = classesOf(hub).map(({ names }) => {
    const module = layout.sibling(`${names.stem}.dispatcher`);
    return scope.value({ module, name: 'dispatcher', alias: names.value });
  });
  const type = `${scope.runtimeType('Dispatcher')}<object>`;
  const members = [
    'classes',
    'methods: classes.flatMap((each) => each.methods)',
    'jobs: classes.flatMap((each) => each.jobs)',
    ...renderStates(hub, scope),
  ];
  return scope.finish(
    list(`const classes: ${type}[] = [`, classes, '];'),
    block(`export const dispatcher: ${type} = {`, members, '};'),
  );
}
