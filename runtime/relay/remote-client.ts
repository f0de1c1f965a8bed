import { createView, METHODS, ownMethods, SENDER, View, type Methods } from '../clients/view.js';
import type { Method } from '../wire/codec.js';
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
];

/**
 * The parts that make another client or name a member, and touch no state. The worker's unused copy
 * of the client can answer these, with no word from the app.
 */
const NARROWING = ['of', 'for', 'group'];
const NAMING = ['$id', '$group', '$class'];

type RemoteView = Methods<RemoteSender>;
type RemoteClass = new (sender: RemoteSender) => RemoteView;

const remoteClasses = new WeakMap<object, RemoteClass>();

/** The same client, for use on a worker's thread or process. Its controls are those of the app's. */
export function remoteClient(uplink: Uplink, local: View): Methods {
  const { definition, methods } = local[SENDER];
  const way = { root: definition.name, path: [] };
  return ownMethods(remoteView(new RemoteSender({ uplink, definition, methods, local }, way)));
}

function remoteView(sender: RemoteSender): RemoteView {
  const { local } = sender.target;
  let Client = remoteClasses.get(local.constructor);
  if (!Client) remoteClasses.set(local.constructor, (Client = remoteClassOf(local)));
  return new Client(sender);
}

function remoteClassOf(local: Methods): RemoteClass {
  class Client extends (local.constructor as typeof Methods<RemoteSender>) {}
  const kept = new Set([...PORTABLE, ...local[METHODS].map(({ name }) => name)]);
  for (let at = parentOf(local); at !== Object.prototype; at = parentOf(at)) {
    for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(at))) {
      if (kept.has(name)) continue;
      kept.add(name);
      Object.defineProperty(Client.prototype, name, {
        get(this: RemoteView): unknown {
          if (NAMING.includes(name)) return Reflect.get(this[SENDER].target.local, name);
          if ('get' in descriptor) return control(this, [name]);
          const act = NARROWING.includes(name) ? narrow : control;
          return (...args: unknown[]) => act(this, [name, args]);
        },
      });
    }
  }
  return Client;
}

function parentOf(object: object): object {
  return Object.getPrototypeOf(object) as object;
}

function narrow({ [SENDER]: sender }: RemoteView, step: Step): RemoteView {
  const { local } = sender.target;
  const [name, args] = step;
  const narrowed = Reflect.apply(
    Reflect.get(local, name) as () => Methods,
    local,
    args!,
  ) as Methods;
  return remoteView(sender.to(step, { local: narrowed, methods: narrowed[SENDER].methods }));
}

class MemberView extends View<RemoteSender> {
  get $id(): string {
    return this[SENDER].target.member!.id;
  }

  get $group(): string {
    return this[SENDER].target.member!.group;
  }

  get $class(): string | undefined {
    return this[SENDER].target.member!.class;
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
    case 'member': {
      const methods = methodsOf(sender, described.class);
      const step: Step = ['get', [described.reference ?? described.id]];
      return createView(MemberView, methods, sender.to(step, { member: described, methods }));
    }
    default:
      return sender.outcomeOf(described).then((outcome) => revive(sender, outcome));
  }
}

function methodsOf({ definition }: RemoteSender, className: string | undefined): readonly Method[] {
  const { classes } = definition as { classes?: { name: string; methods: readonly Method[] }[] };
  return classes?.find(({ name }) => name === className)?.methods ?? definition.methods;
}
