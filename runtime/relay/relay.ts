import { onBehalfOf, type Caller } from '../app/caller.js';
import { Methods } from '../clients/view.js';
import { inContext, PoolgenError } from '../base/errors.js';
import type { Host } from '../hosts/host.js';
import type { CallOptions } from '../options/types.js';
import { messageRules, type Request } from '../wire/messages.js';
import { sendableThrown } from '../wire/thrown.js';
import { runCallback } from './callbacks.js';
import type { Described, Invocation, RelayRequest, Step } from './requests.js';

const relays = new WeakMap<Host, Relay>();

/** Does on the app's thread what a worker's thread or process asks for, and answers. */
export function relay(host: Host, caller: Caller, request: Request): void {
  if (!relays.has(host)) relays.set(host, new Relay(host));
  // In a microtask, so that no client is called in the middle of reading replies.
  queueMicrotask(() => void relays.get(host)!.answer(caller, request));
}

class Relay {
  /** Promises, leases and streams that the worker refers to by number. */
  private readonly held = new Map<number, object>();
  private readonly aborts = new Map<number, AbortController>();
  private lastHandle = 0;

  constructor(private readonly host: Host) {
    host.onExit = () => [...this.held.keys()].forEach((handle) => this.drop(handle));
  }

  async answer(caller: Caller, { id, body }: Request): Promise<void> {
    try {
      const value = await onBehalfOf(caller, () => this.serve(caller, body as RelayRequest));
      this.send(id, value);
    } catch (error) {
      const value = sendableThrown(error, messageRules(caller.pool.rules));
      this.host.answer({ type: 'answer', id, failed: true, isProgress: false, value });
    }
  }

  private send(id: number, value: unknown, isProgress = false): void {
    try {
      this.host.answer({ type: 'answer', id, failed: false, isProgress, value });
    } catch (error) {
      throw inContext(error, "The answer to a worker's call");
    }
  }

  private serve(caller: Caller, request: RelayRequest): unknown {
    switch (request.op) {
      case 'invoke':
        return this.invoke(caller, request);
      case 'callback':
        return runCallback(caller.pool.child.supervisor, caller, request);
      case 'abort':
        return this.aborts.get(request.id)?.abort();
      case 'unwatch':
        return void this.aborts.delete(request.id);
      case 'await': {
        const promise = this.held.get(request.handle) as Promise<unknown>;
        this.held.delete(request.handle);
        return promise.then((value) => this.describe(value));
      }
      case 'next':
        return (this.held.get(request.handle) as AsyncIterator<unknown>).next();
      case 'drop':
        return this.drop(request.handle);
    }
  }

  private invoke(caller: Caller, call: Invocation): unknown {
    const { root, watch } = call;
    const live: CallOptions = {};
    if (watch) {
      this.aborts.set(watch.id, new AbortController());
      live.signal = this.aborts.get(watch.id)!.signal;
      if (watch.wantsProgress) live.onProgress = (value) => this.send(watch.id, value, true);
    }
    const { children } = caller.pool.child.supervisor;
    const start =
      typeof root === 'number'
        ? this.held.get(root)
        : children.find((child) => child.name === root)?.client;
    const result = call.path.reduce((target, step) => follow(target, step, live), start);
    return call.isJob ? result : this.describe(result);
  }

  private describe(value: unknown): Described {
    if (Array.isArray(value)) return { is: 'list', items: value.map((it) => this.describe(it)) };
    if (value instanceof Promise) {
      // The worker asks for the outcome in a moment, and hears of a rejection then.
      value.catch(() => {});
      return { is: 'promise', handle: this.hold(value) };
    }
    if (value instanceof Methods && '$id' in value && '$group' in value) {
      return { is: 'member', id: value.$id as string, group: value.$group as string };
    }
    if (value instanceof Methods) return { is: 'lease', handle: this.hold(value) };
    if (Symbol.asyncIterator in Object(value)) {
      return { is: 'stream', handle: this.hold(value as object) };
    }
    return { is: 'value', value };
  }

  private hold(thing: object): number {
    const handle = ++this.lastHandle;
    this.held.set(handle, thing);
    if (this.host.isEnding) this.drop(handle);
    return handle;
  }

  /** What a worker held is given back, also when that worker has died. */
  private drop(handle: number): void {
    const thing = this.held.get(handle);
    this.held.delete(handle);
    if (thing instanceof Promise) thing.then((value) => this.describe(value)).catch(() => {});
    else if (thing instanceof Methods) (thing as Methods & Disposable)[Symbol.dispose]();
    else void (thing as AsyncIterator<unknown> | undefined)?.return?.();
  }
}

function follow(target: unknown, [name, args]: Step, live: CallOptions): unknown {
  if (target === undefined) {
    throw new PoolgenError('POOLGEN_STOPPED', `The member or lease for ${name} is gone`);
  }
  const value: unknown = Reflect.get(target as object, name);
  if (args === undefined) return value;
  const given = name === '$with' ? [{ ...(args[0] as object), ...live }] : args;
  return Reflect.apply(value as () => unknown, target, given);
}
