import { inContext } from '../base/errors.js';
import { NO_SEAT } from '../wire/claims.js';
import type { Method } from '../wire/codec.js';
import type { JobTrace } from '../tracing/carrier.js';
import type { AppMessage, HostSetup, Ruling } from '../wire/messages.js';
import type { AnyDispatcher } from './dispatcher.js';
import { Unsendable, type Instance } from './instance.js';
import { JobControl, RunningJob, type Call, type JobRunner } from './job-context.js';
import type { Outbox } from './outbox.js';
import { Instances } from './instances.js';
import type { StoredInstance } from './stored-states.js';
import { RunningTick } from './tick.js';
import { runInTrace } from './trace-scope.js';

/** Runs jobs on the instances of one host. Threads, processes and inline hosts all use it. */
export class Runner implements JobRunner {
  readonly instances: Instances;
  /** Jobs that have started and not ended. */
  running = 0;
  private readonly controls = new Map<number, JobControl>();

  constructor(
    readonly setup: HostSetup,
    readonly outbox: Outbox,
    load: () => Promise<AnyDispatcher>,
  ) {
    // What a module starts as it loads does not belong to the instance that happened to be first.
    const loadApart = (): Promise<AnyDispatcher> =>
      new Promise((resolve) => this.runFrom(NO_SEAT, () => resolve(load())));
    this.instances = new Instances(outbox, loadApart, setup.rules);
  }

  receive(message: AppMessage): void {
    const job = 'seq' in message ? this.controls.get(message.seq) : undefined;
    const seat = 'seat' in message ? message.seat : (job?.seat ?? NO_SEAT);
    this.runFrom(seat, () => this.obey(message));
  }

  run(call: Call): void {
    if (call.extras?.trace !== undefined) this.startTraced(call, call.extras.trace);
    else if (this.outbox.tracksOrigins) this.startTracked(call);
    else this.start(call);
  }

  /** Known only of jobs that have a context. */
  isRunning(seq: number): boolean {
    return this.controls.has(seq);
  }

  /** Fails a job whose arguments could not be decoded. */
  refuse(seq: number, method: number, error: unknown): void {
    const what = `An argument of ${this.nameOf(this.instances.dispatcher.methods[method]!)}`;
    this.reportFailure({ seq }, inContext(error, what), true, 'halt');
  }

  retire(instance: Instance): void {
    if (instance.state !== 'serving') return;
    instance.state = 'retiring';
    this.outbox.report({ type: 'retiring', seat: instance.seat, reason: 'retire' });
  }

  private obey(message: AppMessage): void {
    switch (message.type) {
      case 'open':
        return void this.instances.open(message);
      case 'save':
        return void this.instances.save(message.seat);
      case 'close':
        return void this.instances.close(message.seat, message.reason);
      case 'evict':
        return this.instances.evict(message.seat);
      case 'abort':
        return this.controls.get(message.seq)?.abort(message.reason);
      case 'credit':
        return this.controls.get(message.seq)?.grant(message.items);
      case 'ping':
        return this.outbox.report({ type: 'pong' });
    }
  }

  private startTraced(call: Call, trace: JobTrace): void {
    runInTrace(trace, () =>
      this.outbox.tracksOrigins ? this.startTracked(call) : this.start(call),
    );
  }

  private startTracked(call: Call): void {
    this.outbox.runFrom(call.instance.seat, call.seq, () => this.start(call));
  }

  private runFrom(seat: number, act: () => void): void {
    if (this.outbox.tracksOrigins) this.outbox.runFrom(seat, undefined, act);
    else act();
  }

  private start(call: Call): void {
    const { methods, jobs } = this.instances.dispatcher;
    const method = methods[call.method]!;
    this.running++;
    if (call.extras?.review) return void this.fail(call, method, call.extras.review.error);

    let value: unknown;
    try {
      const context = method.context || method.stream ? this.contextFor(call) : undefined;
      value = jobs[call.method]!.run(call.instance.worker, call.args, context as never);
      if (method.stream) value = this.produce(call, method, value);
      if (call.extras?.savesState) value = this.saveAfter(call, value);
      if (typeof (value as PromiseLike<unknown> | undefined)?.then === 'function') {
        return this.succeedLater(call, method, value);
      }
    } catch (error) {
      return void this.fail(call, method, error);
    }
    this.succeed(call, method, value);
  }

  private saveAfter({ instance, seq }: Call, result: unknown): unknown {
    const report = (state: string): void => this.outbox.report({ type: 'state', seq, state });
    return (instance as StoredInstance).saveAfter(result, report);
  }

  private contextFor(call: Call): RunningJob {
    const control = new JobControl(call.instance.seat);
    this.controls.set(call.seq, control);
    const Context = call.extras?.scheduledFor === undefined ? RunningJob : RunningTick;
    return new Context(this, call, control);
  }

  private succeedLater(call: Call, method: Method, promise: unknown): void {
    Promise.resolve(promise).then(
      (value) => {
        this.succeed(call, method, value);
        this.outbox.freed();
      },
      (error: unknown) => this.fail(call, method, error),
    );
  }

  private async produce(call: Call, method: Method, source: unknown): Promise<void> {
    const control = this.controls.get(call.seq)!;
    for await (const item of (await source) as AsyncIterable<unknown>) {
      if (control.aborted) return;
      try {
        this.outbox.item(call.seq, method, item);
      } catch (error) {
        throw new Unsendable(inContext(error, `An item of ${this.nameOf(method)}`));
      }
      await control.spend();
      if (control.aborted) return;
    }
  }

  private succeed(call: Call, method: Method, value: unknown): void {
    const runMs = call.startedAt === undefined ? undefined : performance.now() - call.startedAt;
    this.end(call, method);
    try {
      this.outbox.result(call.seq, method, value, runMs);
    } catch (error) {
      this.reportFailure(
        call,
        inContext(error, `The result of ${this.nameOf(method)}`),
        true,
        'halt',
      );
    }
  }

  private async fail(call: Call, method: Method, thrown: unknown): Promise<void> {
    const { instance, seq, attempt, args } = call;
    let error = thrown instanceof Unsendable ? thrown.error : thrown;
    let ruling: Ruling = thrown instanceof Unsendable ? 'halt' : undefined;
    // After an abort the app knows the real cause, and asks `onError` itself if it should be asked.
    const aborted = this.controls.get(seq)?.aborted || this.outbox.isAborted(seq);
    const judged = !aborted && instance.state !== 'evicted';
    if (judged && !ruling && instance.worker.onError) {
      try {
        ruling = await instance.judge({ error, attempt, method: method.name, args });
      } catch (hookError) {
        error = hookError;
        ruling = 'halt';
      }
    }
    this.end(call, method);
    try {
      this.reportFailure(call, error, judged, ruling);
    } catch (unsendable) {
      const what = `The args from onError for ${this.nameOf(method)}`;
      this.reportFailure(call, inContext(unsendable, what), true, 'halt');
    }
    this.outbox.freed();
  }

  private reportFailure(
    { seq }: Pick<Call, 'seq'>,
    error: unknown,
    judged: boolean,
    ruling: Ruling,
  ): void {
    this.outbox.report({ type: 'failed', seq, error: this.outbox.sendable(error), judged, ruling });
  }

  private end(call: Call, method: Method): void {
    this.running--;
    if (method.context || method.stream) this.controls.delete(call.seq);
    const { recycleHeapMb } = this.setup;
    if (recycleHeapMb !== undefined && usedHeapMb() >= recycleHeapMb) {
      this.outbox.report({ type: 'retiring', seat: call.instance.seat, reason: 'recycle' });
    }
  }

  private nameOf(method: Method): string {
    return `${this.setup.name}.${method.name}`;
  }
}

function usedHeapMb(): number {
  return process.getBuiltinModule('node:v8').getHeapStatistics().used_heap_size / 2 ** 20;
}
