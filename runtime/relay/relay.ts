import type { Supervisor } from '../app/supervisor.js';
import { onBehalfOf, type Caller } from '../base/caller.js';
import { inContext, PoolgenError } from '../base/errors.js';
import { whenUnwatched } from '../base/signal-watch.js';
import { LeaseView } from '../clients/lease.js';
import type { Sender } from '../clients/sender.js';
import { Methods, SENDER } from '../clients/view.js';
import type { Requester } from '../hosts/types.js';
import { WAITS_FOR_ROOM } from '../options/call.js';
import { continueTrace } from '../tracing/trace-context.js';
import type { Request } from '../wire/messages.js';
import { passOn } from '../wire/transfer.js';
import { runCallback } from './callbacks.js';
import type { Described, Invocation, RelayRequest, Step, Way } from './requests.js';

const relays = new WeakMap<Requester, Relay>();

/** Does on the app's thread what a worker's thread or process asks for, and answers. */
export function relay(app: Supervisor, host: Requester, caller: Caller, request: Request): void {
  if (!relays.has(host)) relays.set(host, new Relay(app, host));
  continueTrace(request.trace, () => relays.get(host)!.answer(caller, request));
}

class Relay {
  /** Promises, leases and streams that the worker refers to by number. */
  private readonly held = new Map<number, { thing: object; forget(): void }>();
  private readonly aborts = new Map<number, AbortController>();
  private lastHandle = 0;

  constructor(
    private readonly app: Supervisor,
    private readonly host: Requester,
  ) {}

  answer(caller: Caller, { id, body }: Request): void {
    const succeed = (value: unknown): void => this.send(id, value, false);
    const fail = (error: unknown): void => {
      const value = this.host.sendable(error);
      this.host.answer({ type: 'answer', id, failed: true, isProgress: false, value });
    };
    try {
      const value = onBehalfOf(caller, () => this.serve(caller, body as RelayRequest));
      if (value instanceof Promise) value.then(succeed).catch(fail);
      else succeed(value);
    } catch (error) {
      fail(error);
    }
  }

  private send(id: number, value: unknown, isProgress: boolean): void {
    try {
      this.host.answer({ type: 'answer', id, failed: false, isProgress, value });
    } catch (error) {
      throw inContext(error, isProgress ? 'A progress value' : "The answer to a worker's call");
    }
  }

  private serve(caller: Caller, request: RelayRequest): unknown {
    switch (request.op) {
      case 'invoke':
        return this.invoke(caller, request);
      case 'window':
        return (this.follow(request, {}) as Methods)[SENDER].window(request.method);
      case 'callback':
        return runCallback(this.app, caller, request);
      case 'abort':
        return this.aborts.get(request.id)?.abort(request.reason);
      case 'outlast':
        return whenUnwatched(this.aborts.get(request.id)!.signal);
      case 'unwatch':
        return void this.aborts.delete(request.id);
      case 'await': {
        const promise = this.take(request.handle) as Promise<unknown>;
        return promise.then((value) => this.describe(caller, value));
      }
      case 'next':
        return (this.get(request.handle) as AsyncIterator<unknown>).next().then(passOn);
      case 'whenOver':
        return (this.get(request.handle) as LeaseView)[SENDER].whenOver();
      case 'drop': {
        const thing = this.held.has(request.handle) ? this.take(request.handle) : undefined;
        if (thing instanceof LeaseView) return thing.$release();
        return void (thing as AsyncIterator<unknown> | undefined)?.return?.();
      }
    }
  }

  private invoke(caller: Caller, call: Invocation): unknown {
    passOn(call.path);
    const live = {
      ...this.watch(caller, call),
      ...(call.waitsForRoom && { [WAITS_FOR_ROOM]: true }),
    };
    const result = this.follow(call, live);
    return call.isJob ? Promise.resolve(result).then(passOn) : this.describe(caller, result);
  }

  private watch({ worker }: Caller, { watch, root }: Invocation): object | undefined {
    if (watch === undefined) return undefined;
    const controller = new AbortController();
    this.aborts.set(watch.id, controller);
    const onProgress = (value: unknown): void => {
      try {
        this.send(watch.id, passOn(value), true);
      } catch (error) {
        (this.app.find(root) ?? this.app.find(worker?.name))?.emit('failed', {
          method: 'onProgress',
          error,
        });
      }
    };
    return { signal: controller.signal, ...(watch.wantsProgress && { onProgress }) };
  }

  /** `live` are the options of `$with` that did not cross. */
  private follow({ root, path }: Way, live: object): unknown {
    const start = typeof root === 'number' ? this.get(root) : this.app.find(root)?.client;
    return path.reduce((target, step) => takeStep(target, step, live), start);
  }

  private describe(caller: Caller, value: unknown): Described {
    if (Array.isArray(value)) {
      return { is: 'list', items: value.map((item) => this.describe(caller, item)) };
    }
    if (value instanceof Promise) {
      // The worker asks for the outcome in a moment, and hears of a rejection then.
      value.catch(() => {});
      return { is: 'promise', handle: this.hold(caller, value) };
    }
    if (value instanceof LeaseView) return { is: 'lease', handle: this.hold(caller, value) };
    if (value instanceof Methods && '$id' in value && '$group' in value) {
      return describeMember(value as MemberClient);
    }
    if (Symbol.asyncIterator in Object(value)) {
      return { is: 'stream', handle: this.hold(caller, value as object) };
    }
    return { is: 'value', value };
  }

  /** Leases and streams give themselves back when their worker ends. Only the number is kept here. */
  private hold({ holdings }: Caller, thing: object): number {
    const handle = ++this.lastHandle;
    const forget = (): void => {
      this.held.delete(handle);
      holdings?.delete(forget);
    };
    this.held.set(handle, { thing, forget });
    holdings?.add(forget);
    return handle;
  }

  private get(handle: number): object {
    const thing = this.held.get(handle)?.thing;
    if (thing) return thing;
    throw new PoolgenError('POOLGEN_STOPPED', 'This lease or stream has been given back');
  }

  private take(handle: number): object {
    const thing = this.get(handle);
    this.held.get(handle)!.forget();
    return thing;
  }
}

type MemberClient = Methods<Sender & { member?: { handle: string } }> & {
  readonly $id: string;
  readonly $group: string;
  readonly $class?: string;
};

function describeMember({ $id, $group, $class, [SENDER]: { member } }: MemberClient): Described {
  return { is: 'member', id: $id, group: $group, class: $class, reference: member?.handle };
}

function takeStep(target: unknown, [name, args]: Step, live: object): unknown {
  if (target === undefined) {
    if (name === '$stop') return Promise.resolve();
    throw new PoolgenError('POOLGEN_STOPPED', `The member for ${name} has stopped`);
  }
  const value: unknown = Reflect.get(target as object, name);
  if (args === undefined) return value;
  const given = name === '$with' ? [{ ...(args[0] as object), ...live }] : args;
  return Reflect.apply(value as () => unknown, target, given);
}
