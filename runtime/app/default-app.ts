import { inContext, PoolgenError } from '../base/errors.js';
import { mapValues } from '../options/merge.js';
import { runCallback } from '../relay/callbacks.js';
import { remoteClient } from '../relay/remote-client.js';
import { cloneValue } from '../wire/payload.js';
import { Uplink } from '../worker/uplink.js';
import { App, supervisorOf } from './app.js';
import { currentCaller } from './caller.js';
import type { Tree } from './definition.js';
import type { Supervisor } from './supervisor.js';

// The generated index is imported by the app and by its workers alike. In a worker, its clients and
// callbacks lead to the app that owns that worker, which may be one from `createApp`.

export function defaultApp<Clients>(tree: Tree<Clients, unknown>): App<Clients> {
  const app = new App(tree);
  const uplink = uplinkTo(tree);
  if (uplink) refuseControl(app);
  else if (!tree.children.some((child) => child.usesClients)) return app;

  const own = supervisorOf(app);
  own.children.forEach(({ name, definition }, index) => {
    // Closures cannot cross, so each thread has taskers of its own.
    if (uplink && definition.kind === 'tasker') return;
    const value = uplink ? remoteClient(uplink, definition) : followOwner(own, index);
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
      return caller?.pool.copies ? cloneValue(value, caller.pool.rules) : value;
    } catch (error) {
      throw inContext(error, `A value of the callback ${owner}.${name}`);
    }
  };
  return copy(await runCallback(ownerOfCaller(own), caller, { owner, name, args: copy(args) }));
}

function uplinkTo(tree: { id: string }): Uplink | undefined {
  const uplink = Uplink.current;
  return uplink?.treeId === tree.id ? uplink : undefined;
}

function ownerOfCaller(own: Supervisor): Supervisor {
  const owner = currentCaller()?.pool.child.supervisor;
  return owner?.tree === own.tree ? owner : own;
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
