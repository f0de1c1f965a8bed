import type { Layout } from './layout.js';
import { Scope } from './scope.js';
import { block, memberName } from './text.js';

/** Types only, so that a worker never loads the modules that its callbacks live in. */
export function renderCallbacks(layout: Layout): string {
  const scope = new Scope(layout);
  scope.declare('Callbacks');
  const members = layout.workers
    .filter(({ worker }) => worker.callbacks.length > 0)
    .map(({ name, worker }) => {
      const type = scope.runtimeType('Callback');
      const callbacks = worker.callbacks.map(
        (each) => `${memberName(each.name)}: ${type}<typeof ${scope.type(each.target)}>`,
      );
      return block(`${memberName(name)}: {`, callbacks, '}', ';');
    });
  return scope.finish(block('export interface Callbacks {', members, '}', ';'));
}
