import type { Definition } from '../app/definition.js';
import { inContext, PoolgenError } from '../base/errors.js';
import type { LeaseSender, PoolSender, Window } from '../clients/sender.js';
import type { Methods } from '../clients/view.js';
import { checkCall, type CallSettings } from '../options/call.js';
import type { CallOptions } from '../options/types.js';
import type { Method } from '../wire/codec.js';
import { messageRules } from '../wire/messages.js';
import { cloneValue, declaredAs } from '../wire/payload.js';
import { passOn } from '../wire/transfer.js';
import type { Uplink } from '../worker/uplink.js';
import { CallWatch, tell } from './call-watch.js';
import { RemoteStream } from './remote-stream.js';
import type { Described, Invocation, RelayRequest, Step, Way } from './requests.js';

/** Asking for a window blocks the thread, so an answer serves for a while. */
const WINDOW_LIFE_MS = 50;

type Member = Extract<Described, { is: 'member' }>;
type Held = Extract<Described, { handle: number }>;

/** What a sender leads to, whatever its options. */
export interface RemoteTarget {
  readonly uplink: Uplink;
  readonly definition: Definition;
  readonly methods: readonly Method[];
  /** The same client in this worker's own copy of the app, which runs nothing. */
  readonly local: Methods;
  /** The member that they lead to, or the end of the lease. */
  readonly member?: Member;
  readonly leaseEnd?: Promise<void>;
}

/** Sends a client's calls from a worker's thread or process to the same client in the app. */
export class RemoteSender implements PoolSender, LeaseSender {
  private known: { window: Window; until: number } | undefined;

  constructor(
    readonly target: RemoteTarget,
    private readonly way: Way,
    private readonly options?: CallSettings,
  ) {}

  get definition(): Definition {
    return this.target.definition;
  }

  get methods(): readonly Method[] {
    return this.target.methods;
  }

  call(method: number, args: unknown[]): Promise<unknown> {
    return this.send([this.stepFor(method, args)], false);
  }

  cast(method: number, args: unknown[]): Promise<unknown> {
    return this.send([['$cast'], this.stepFor(method, args)], true);
  }

  callAll(method: number, args: unknown[]): Promise<unknown> {
    return this.send([['$all'], this.stepFor(method, args)], false);
  }

  stream(method: number, args: unknown[]): AsyncIterable<unknown> {
    const { uplink } = this.target;
    try {
      // The arguments are taken at the call.
      const declared = declaredAs(args, this.methods[method]!.args);
      const copy = cloneValue(declared, messageRules(uplink.setup.rules));
      const step = this.stepFor(method, passOn(copy));
      return new RemoteStream(uplink, () => this.open(step));
    } catch (error) {
      const reason = inContext(error, 'An argument of a call from a worker');
      return new RemoteStream(uplink, () => Promise.reject(reason));
    }
  }

  window(method: number): Window {
    const now = performance.now();
    if (this.known === undefined || this.known.until < now) {
      const window = this.target.uplink.askBlocking({
        op: 'window',
        method,
        ...this.way,
      }) as Window;
      this.known = { window, until: now + WINDOW_LIFE_MS };
    }
    return this.known.window;
  }

  with(options: CallOptions): this {
    if (options.transaction !== undefined) {
      const message = `The client of a transaction cannot cross from a worker's thread or process to ${this.definition.name}. Cast from the app, or from a worker with isolation: inline`;
      throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
    }
    const checked = checkCall(this.definition, options, this.options);
    const data = { ...options, signal: undefined, onProgress: undefined };
    return this.to(['$with', [data]], {}, checked) as this;
  }

  worker(index: number): RemoteSender {
    return this.to(['$worker', [index]]);
  }

  /** One step further along the way. */
  to(step: Step, changes?: Partial<RemoteTarget>, options = this.options): RemoteSender {
    const { root, path } = this.way;
    const target = { ...this.target, ...changes };
    return new RemoteSender(target, { root, path: [...path, step] }, options);
  }

  async checkOut(): Promise<RemoteSender> {
    const { handle: promise, watch } = await this.open(['$checkout', []]);
    const { handle } = (await this.watched(watch, { op: 'await', handle: promise })) as Held;
    const leaseEnd = this.watched(watch, { op: 'whenOver', handle }).then(() => watch.end());
    leaseEnd.catch(() => {});
    return new RemoteSender({ ...this.target, leaseEnd }, { root: handle, path: [] });
  }

  release(): void {
    tell(this.target.uplink, { op: 'drop', handle: this.way.root as number });
  }

  whenOver(): Promise<void> {
    return this.target.leaseEnd!;
  }

  /** Blocks this thread for one round trip, so that what is synchronous in the app is so here. */
  control(step: Step): Described {
    return this.target.uplink.askBlocking(this.invocation([step], false)) as Described;
  }

  outcomeOf(promise: Held): Promise<Described> {
    return this.target.uplink.ask({ op: 'await', handle: promise.handle }) as Promise<Described>;
  }

  private stepFor(method: number, args: unknown[]): Step {
    const { name, args: codec } = this.methods[method]!;
    if (this.definition.kind !== 'batcher') return [name, declaredAs(args, codec)];
    // As in `items.map(push)`, which passes more than the item.
    return [name, declaredAs([args[0]], this.definition.methods[0]!.args, 0)];
  }

  private invocation(steps: Step[], isJob: boolean, watch?: CallWatch): Invocation {
    const { root, path } = this.way;
    const live = { watch: watch?.terms, waitsForRoom: this.options?.waitsForRoom };
    return { op: 'invoke', root, path: [...path, ...steps], isJob, ...live };
  }

  private async send(steps: Step[], isCast: boolean): Promise<unknown> {
    const watch = new CallWatch(this.target.uplink, this.options);
    const result = await this.watched(watch, this.invocation(steps, true, watch));
    if (isCast) watch.endWithJob();
    else watch.end();
    return result;
  }

  private async open(step: Step): Promise<{ handle: number; watch: CallWatch }> {
    const watch = new CallWatch(this.target.uplink, this.options);
    const { handle } = (await this.watched(watch, this.invocation([step], false, watch))) as Held;
    return { handle, watch };
  }

  /** A failure ends the watch. */
  private async watched(watch: CallWatch, request: RelayRequest): Promise<unknown> {
    try {
      return await this.target.uplink.ask(request);
    } catch (error) {
      watch.end();
      throw watch.reasonFor(error);
    }
  }
}
