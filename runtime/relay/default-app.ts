import { App, supervisorOf } from '../app/app.js';
import type { Tree } from '../app/definition.js';
import type { Supervisor } from '../app/supervisor.js';
import { currentCaller } from '../base/caller.js';
import type { View } from '../clients/view.js';
import { inContext, PoolgenError } from '../base/errors.js';
import { mapValues } from '../options/merge.js';
import { runCallback } from './callbacks.js';
import type { Nesting } from './nesting.js';
import { staleError } from '../worker/dispatcher.js';
import { identityOf, sharedApp } from './shared-app.js';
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
  if (uplink) refuseControl(app);
  else if (!tree.children.some((child) => child.usesClients)) return app;

  const own = supervisorOf(app);
  own.children.forEach(({ name, definition, client }, index) => {
    // Closures cannot cross, so each thread has taskers of its own.
    if (uplink && definition.kind === 'tasker') return;
    const value = uplink ? nesting!.remoteClient(uplink, client as View) : followOwner(own, index);
    Object.defineProperty(app.clients, name, { value });
  });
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

function ownerOfCaller(own: Supervisor): Supervisor {
  const app = currentCaller()?.worker?.app;
  const owner = app && supervisorOf(app);
  if (!owner || owner.tree.children === own.tree.children) return owner ?? own;
  // `createApp` may come from a later evaluation than the app that they share.
  const isTwin = owner.tree.id === own.tree.id && identityOf(owner.tree) === identityOf(own.tree);
  return isTwin && own.tree.home ? owner : own;
}

/** Inline workers of every app share this one module, so each use has to ask whose it is. */
function followOwner(own: Supervisor, index: number): object {
  return new Proxy(own.children[index]!.client as object, {
    get(_, key) {
      const client = ownerOfCaller(own).children[index]!.client as object;
      const value: unknown = Reflect.get(client, key);
      const isMethod = typeof value === 'function' && !Object.hasOwn(client, key);
      return isMethod && key !== 'constructor' ? (value.bind(client) as unknown) : value;
    },
  });
}

/** In a worker, these would act on a second, unused app, and seem to have worked. */
function refuseControl(app: App): void {
  for (const method of ['start', 'stop', 'stats', 'group']) {
    const value = (): never => {
      const message = `app.${method}() works only on the app's own thread. Use a callback`;
      throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
    };
    Object.defineProperty(app, method, { value });
  }
}
