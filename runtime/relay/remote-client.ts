import { createView, METHODS, ownMethods, SENDER, View } from '../clients/view.js';
import type { Uplink } from '../worker/uplink.js';
import { RemoteSender } from './remote-sender.js';
import type { Described, Step } from './requests.js';

/** The parts of a client that only use its sender, and so work as they are inside a worker. */
const PORTABLE = [
  'constructor',
  '$cast',
  '$map',
  '$with',
  '$all',
  '$worker',
  '$use',
  '$checkout',
  '$job',
  'group',
];

type RemoteView = View<RemoteSender>;

/** The same client, for use on a worker's thread or process. Its controls are those of the app's. */
export function remoteClient(uplink: Uplink, local: View): View {
  class Client extends (local.constructor as typeof View<RemoteSender>) {}
  const kept = new Set([...PORTABLE, ...local[METHODS].map(({ name }) => name)]);
  for (let at = parentOf(local); at !== Object.prototype; at = parentOf(at)) {
    for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(at))) {
      if (kept.has(name)) continue;
      kept.add(name);
      Object.defineProperty(Client.prototype, name, {
        get(this: RemoteView) {
          if ('get' in descriptor) return control(this, [name]);
          return (...args: unknown[]) => control(this, [name, args]);
        },
      });
    }
  }
  const { definition, methods } = local[SENDER];
  const way = { root: definition.name, path: [] };
  return ownMethods(new Client(new RemoteSender({ uplink, definition, methods }, way)));
}

function parentOf(object: object): object {
  return Object.getPrototypeOf(object) as object;
}

class MemberView extends View<RemoteSender> {
  get $id(): string {
    return this[SENDER].target.member!.id;
  }

  get $group(): string {
    return this[SENDER].target.member!.group;
  }

  readonly $stop = (): unknown => control(this, ['$stop', []]);
}

function control(view: RemoteView, step: Step): unknown {
  return revive(view[SENDER], view[SENDER].control(step));
}

function revive(sender: RemoteSender, described: Described): unknown {
  switch (described.is) {
    case 'value':
      return described.value;
    case 'list':
      return described.items.map((item) => revive(sender, item));
    case 'member':
      return createView(MemberView, sender.methods, sender.member(described));
    default:
      return sender.outcomeOf(described).then((outcome) => revive(sender, outcome));
  }
}
