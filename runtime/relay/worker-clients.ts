import { supervisorOf, type App } from '../app/app.js';
import type { Supervisor } from '../app/supervisor.js';
import { currentCaller } from '../base/caller.js';
import { PoolgenError } from '../base/errors.js';
import type { View } from '../clients/view.js';
import type { Uplink } from '../worker/uplink.js';
import { remoteClient } from './remote-client.js';
import { identityOf } from './shared-app.js';

/** Has the default app's clients lead to the app that owns the worker which uses them. */
export function redirectClients(app: App, uplink: Uplink | undefined): void {
  const own = supervisorOf(app);
  if (uplink) refuseControl(app);
  else if (!own.tree.children.some((child) => child.usesClients)) return;

  own.children.forEach(({ name, definition, client }, index) => {
    // Closures cannot cross, so each thread has taskers of its own.
    if (uplink && definition.kind === 'tasker') return;
    const value = uplink ? remoteClient(uplink, client as View) : followOwner(own, index);
    Object.defineProperty(app.clients, name, { value });
  });
}

export function ownerOfCaller(own: Supervisor): Supervisor {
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
