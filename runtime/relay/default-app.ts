import { App, supervisorOf } from '../app/app.js';
import type { Tree } from '../app/definition.js';
import type { Supervisor } from '../app/supervisor.js';
import { currentCaller } from '../base/caller.js';
import { inContext } from '../base/errors.js';
import { mapValues } from '../options/merge.js';
import { runCallback } from './callbacks.js';
import type { Nesting } from './nesting.js';
import { staleError } from '../worker/dispatcher.js';
import { sharedApp } from './shared-app.js';
import { ownerOfCaller } from './worker-clients.js';
import { uplinkTo } from '../worker/uplink.js';

// The generated index is imported by the app and by its workers alike. In a worker, its clients and
// callbacks lead to the app that owns that worker, which may be one from `createApp`.

export function defaultApp<Clients>(tree: Tree<Clients, unknown>): App<Clients> {
  const create = (): App<Clients> => createDefault(tree);
  return tree.home && !uplinkTo(tree) ? (sharedApp(tree, create) as App<Clients>) : create();
}

function createDefault<Clients>(tree: Tree<Clients, unknown>): App<Clients> {
  const app = new App(tree);
  const uplink = uplinkTo(tree);
  const nesting = tree.nesting as Nesting | undefined;
  if (uplink && !nesting) throw staleError('a worker now imports it');
  nesting?.redirectClients(app, uplink);
  return app;
}

export function callbacksOf<Callbacks>(app: App): Callbacks {
  const own = supervisorOf(app);
  const owners = own.children.map(({ name: owner, definition }) => {
    const declared = (definition.options.callbacks ?? {}) as Record<string, unknown>;
    const call =
      (name: string) =>
      (...args: unknown[]) =>
        callBack(own, owner, name, args);
    return [owner, mapValues(declared, (_, name) => call(name))];
  });
  return Object.fromEntries(owners) as Callbacks;
}

async function callBack(
  own: Supervisor,
  owner: string,
  name: string,
  args: unknown[],
): Promise<unknown> {
  const uplink = uplinkTo(own.tree);
  if (uplink) return uplink.ask({ op: 'callback', owner, name, args });
  const caller = currentCaller();
  const copy = <T>(value: T): T => {
    try {
      return caller?.worker ? caller.worker.copy(value) : value;
    } catch (error) {
      throw inContext(error, `A value of the callback ${owner}.${name}`);
    }
  };
  return copy(await runCallback(ownerOfCaller(own), caller, { owner, name, args: copy(args) }));
}
