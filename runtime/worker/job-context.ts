import type { JobContext } from '../base/context.js';
import { STREAM_WINDOW, type Extras, type HostSetup } from '../wire/messages.js';
import type { Instance } from './instance.js';
import type { Outbox } from './outbox.js';

/** One attempt, as the worker's side sees it. */
export interface Call {
  readonly instance: Instance;
  readonly seq: number;
  readonly method: number;
  readonly args: unknown[];
  readonly attempt: number;
  readonly serial: number;
  readonly extras: Extras | undefined;
  /** Set when the app asked for the run time. */
  readonly startedAt: number | undefined;
}

/** What a job's context needs of its runner. */
export interface JobRunner {
  readonly setup: Pick<HostSetup, 'idPrefix'>;
  readonly outbox: Outbox;
  isRunning(seq: number): boolean;
  retire(instance: Instance): void;
}

/** What the app can still do to a running job: abort it, or ask its stream for more. */
export class JobControl {
  /** How many more items its stream may make. */
  credit = STREAM_WINDOW;
  private controller: AbortController | undefined;
  private abortion: { reason: unknown } | undefined;
  private onCredit: (() => void) | undefined;

  constructor(readonly seat: number) {}

  get aborted(): boolean {
    return this.abortion !== undefined;
  }

  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    if (this.abortion) this.controller.abort(this.abortion.reason);
    return this.controller.signal;
  }

  abort(reason: unknown): void {
    this.abortion ??= { reason };
    this.controller?.abort(reason);
    this.onCredit?.();
  }

  grant(items: number): void {
    this.credit += items;
    this.onCredit?.();
  }

  /** Pays for one item. Returns a promise when the producer must wait before it makes the next. */
  spend(): Promise<void> | undefined {
    return --this.credit > 0 ? undefined : this.nextWord();
  }

  /** Resolves at the next grant, or at an abort. */
  nextWord(): Promise<void> {
    return new Promise((resolve) => (this.onCredit = resolve));
  }
}

/** Its functions are getters, so that they work after destructuring and cost nothing unused. */
export class RunningJob implements JobContext {
  readonly #runner: JobRunner;
  readonly #call: Call;
  readonly #control: JobControl;

  constructor(runner: JobRunner, call: Call, control: JobControl) {
    this.#runner = runner;
    this.#call = call;
    this.#control = control;
  }

  get id(): string {
    return this.#call.extras?.id ?? `${this.#runner.setup.idPrefix}${this.#call.serial}`;
  }

  get attempt(): number {
    return this.#call.attempt;
  }

  get signal(): AbortSignal {
    return this.#control.signal;
  }

  get aborted(): boolean {
    return this.#control.aborted || this.#runner.outbox.isAborted(this.#call.seq);
  }

  get progress(): (value: unknown) => void {
    return (value) => {
      const { seq, extras } = this.#call;
      // Once the job has ended, its number may be another's.
      if (!extras?.wantsProgress || !this.#runner.isRunning(seq)) return;
      this.#runner.outbox.report({ type: 'progress', seq, value });
    };
  }

  /** Not in the types. For a pipeline's source, which sends its own items. */
  get wiring(): [outbox: Outbox, seq: number, control: JobControl] {
    return [this.#runner.outbox, this.#call.seq, this.#control];
  }

  get retire(): () => void {
    return () => this.#runner.retire(this.#call.instance);
  }
}
