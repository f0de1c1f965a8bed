import { PoolgenError } from '../base/errors.js';
import type { CallOptions } from '../options/types.js';
import type { Method } from '../wire/codec.js';
import { mapSource } from './map.js';
import { holdingBack, type GroupSender, type Sender } from './sender.js';
import type { MapOptions, Source } from './types.js';

// A client's plain names belong to the user's methods, so its own state hides behind symbols.
export const SENDER = Symbol('sender');
export const METHODS = Symbol('methods');

/** An object that has the user's methods and nothing else, such as `$cast`. */
export class Methods<S extends Sender = Sender> {
  readonly [SENDER]: S;
  declare readonly [METHODS]: readonly Method[];

  constructor(sender: S) {
    this[SENDER] = sender;
  }
}

/** What all clients have. */
export class View<S extends Sender = Sender> extends Methods<S> {
  get $cast(): object {
    return createView(Methods, this[METHODS], this[SENDER], bindCast);
  }

  get $map(): object {
    return createView(Methods, this[METHODS], this[SENDER], bindMap);
  }

  $with(options: CallOptions): this {
    const Client = this.constructor as new (sender: Sender) => this;
    return new Client(this[SENDER].with(options));
  }
}

type ViewClass<V extends Methods> = new (sender: V[typeof SENDER]) => V;
/** Makes the function that a view has under a method's name. */
type Binder<S> = (sender: S, index: number, method: Method) => unknown;

const classes = new WeakMap<readonly Method[], Map<unknown, unknown>>();

/**
 * A view with the user's methods. They are getters on a class that is made once per declaration,
 * so a view costs one small object, and a method still works when it is taken off its client.
 */
export function createView<V extends Methods>(
  Base: ViewClass<V>,
  methods: readonly Method[],
  sender: V[typeof SENDER],
  bind: Binder<V[typeof SENDER]> = bindCall,
): V {
  const own = cached(classes, methods, () => new Map<unknown, unknown>());
  // Any other binder has `Methods` for its base.
  const Client = cached(own, bind === bindCall ? Base : bind, () => {
    class Client extends (Base as typeof Methods) {}
    Object.defineProperty(Client.prototype, METHODS, { value: methods });
    methods.forEach((method, index) => {
      Object.defineProperty(Client.prototype, method.name, {
        get(this: V) {
          return bind(this[SENDER], index, method);
        },
      });
    });
    return Client;
  });
  return new (Client as ViewClass<V>)(sender);
}

/** Gives a long-lived client its methods as ordinary properties, which a test can replace. */
export function ownMethods<V extends Methods>(view: V): V {
  for (const { name } of view[METHODS]) {
    const value: unknown = Reflect.get(view, name);
    Object.defineProperty(view, name, {
      value,
      writable: true,
      enumerable: true,
      configurable: true,
    });
  }
  return view;
}

const bindCall: Binder<Sender> = (sender, index, { stream }) =>
  stream
    ? (...args: unknown[]) => sender.stream(index, args)
    : (...args: unknown[]) => sender.call(index, args);

const bindCast: Binder<Sender> = (sender, index, { stream }) =>
  stream ? undefined : (...args: unknown[]) => sender.cast(index, args);

const bindAll: Binder<GroupSender> = (sender, index, { stream }) =>
  stream ? undefined : (...args: unknown[]) => sender.callAll(index, args);

const bindMap: Binder<Sender> = (sender, index, { name, stream, spread }) => {
  if (stream) return undefined;
  let patient: Sender | undefined;
  const send = (args: unknown[]): Promise<unknown> =>
    (patient ??= holdingBack(sender, index)).call(index, args);
  const call = (item: unknown): Promise<unknown> => {
    if (!spread) return send([item]);
    if (Array.isArray(item)) return send([...(item as unknown[])]);
    const message = `${name} takes several arguments, so each item of its $map must be a tuple`;
    return Promise.reject(new PoolgenError('POOLGEN_BAD_CONFIG', message));
  };
  return (source: Source<unknown>, options?: MapOptions) =>
    mapSource(source, call, () => sender.window(index), options);
};

/** The `$all` of a pool or a group. */
export function allOf(sender: GroupSender): object {
  return createView(Methods<GroupSender>, sender.methods, sender, bindAll);
}

interface Cache<K, V> {
  get(key: K): V | undefined;
  set(key: K, value: V): unknown;
}

function cached<K, V>(cache: Cache<K, V>, key: K, create: () => V): V {
  let value = cache.get(key);
  if (value === undefined) cache.set(key, (value = create()));
  return value;
}
