import type { Alarm } from '../base/alarm.js';
import type { Caller } from '../base/caller.js';
import type { Link } from '../base/chain.js';
import type { TimeLimit } from '../base/time-limit.js';
import type { NestedCall, Waiter } from '../base/waits.js';
import type { HostedJob } from '../hosts/types.js';
import type { Chunk } from '../wire/chunk.js';
import type { Extras, TickCommand } from '../wire/messages.js';
import { decode, type Attachments } from '../wire/payload.js';
import { toPostable } from '../wire/postable.js';
import type { Observation } from './channels.js';
import type { Destination } from './destination.js';
import type { JobQueue, Queued } from './job-queue.js';
import type { KeyQueue } from './key-order.js';
import type { Key } from './keys.js';
import type { Plan } from './plan.js';
import type { Slot } from './slot.js';

/** Where a job is. */
export type JobState =
  | 'new'
  | 'delayed'
  /** Behind an earlier job with the same key. */
  | 'held'
  | 'queued'
  /** On a host, started or not. */
  | 'sent'
  /** A checkout that has its worker. */
  | 'leased'
  /** Between two attempts. */
  | 'backoff'
  | 'done';

/** What its caller has been told. A job can be `settled` while its attempt still runs. */
export type CallState =
  | 'new'
  /** It waits for room in a full queue. */
  | 'blocked'
  | 'accepted'
  | 'settled';

/** The clocks of a running attempt. */
export type AttemptClocks =
  | { readonly state: 'timed'; readonly timeout: TimeLimit; overrun: TimeLimit | undefined }
  /** It was told to stop. If it is `doomed`, the end of its grace is the end of its worker. */
  | {
      readonly state: 'interrupted' | 'doomed';
      readonly grace: TimeLimit;
      readonly error: unknown;
    };

/** A failure that `onError` has yet to judge. It is `sent` as a job of its own. */
export interface Review {
  readonly state: 'due' | 'sent';
  readonly error: unknown;
}

/** The caller's end of a stream. */
export interface StreamReader {
  push(item: unknown): void;
  /** An item has been produced. */
  readonly hasBegun: boolean;
  /** The reader has items in hand. When it is `full`, the producer waits for it. */
  readonly buffer: 'empty' | 'some' | 'full';
}

/** What only some jobs need. Kept apart, so that a plain call allocates as little as it can. */
export class JobExtra {
  /** Ends its delay or its backoff. */
  alarm: Alarm | undefined;
  deadline: TimeLimit | undefined;
  clocks: AttemptClocks | undefined;
  review: Review | undefined;
  /** The end of an attempt that was given up, but whose code runs on. */
  lingering: Promise<void> | undefined;
  /** Workers on which it failed, and that the next attempt should stay away from. */
  avoid: Slot[] | undefined;
  key: Key | undefined;
  /** Its place in the order of its key, while it has one. */
  keyQueue: KeyQueue<Job> | undefined;
  stream: StreamReader | undefined;
  /** The lease that it asks for. */
  checkout: { attach(slot: Slot): void; cancel(reason: unknown): void } | undefined;
  /** Who has that lease, or reads that stream. */
  keeper: Caller | undefined;
  /** The job as something that is waited for, and the work that has called it and waits. */
  awaited: NestedCall | undefined;
  waiter: Waiter | undefined;
  /** What its running attempt waits for. */
  waits: Waiter | undefined;
  /** Takes the next attempt off the pool's hands. `args` are those that `onError` has changed. */
  retryElsewhere: ((delay: number, args: unknown[] | undefined) => void) | undefined;
  /** It has left its worker's place to others, until its next attempt. */
  onBackoff: (() => void) | undefined;
  /** An attempt that had started has ended. `state` is what a member's successful one has saved. */
  onAttemptEnd: ((hasSucceeded: boolean) => void) | undefined;
  savedState: string | undefined;
  /** It has left the pool. */
  onEnd: (() => void) | undefined;
  /** What goes along to the worker. */
  forWorker: Extras | undefined;
  onTick: ((command: TickCommand) => void) | undefined;
  observation: Observation | undefined;
  /** The spans in which a batch's items were pushed. */
  causes: (object | undefined)[] | undefined;
}

export interface BlockedJob extends Link<BlockedJob> {
  readonly job: Job;
}

/** One call, from its acceptance to its end. It is its own snapshot and its own queue node. */
export class Job implements HostedJob, Queued<Job> {
  chunk: Chunk | undefined = undefined;
  start = 0;
  end = 0;
  attachments: Attachments | undefined = undefined;
  /** In place of the bytes, for workers that get references. */
  args: unknown[] | undefined = undefined;

  state: JobState = 'new';
  call: CallState = 'new';
  /** The caller waits only for acceptance, after which these two are cleared. */
  isCast = false;
  resolve: ((value: unknown) => void) | undefined = undefined;
  reject: ((error: unknown) => void) | undefined = undefined;
  attempt = 1;
  seq = 0;
  seat = 0;
  /** Set on the jobs whose times are measured. */
  queuedAt: number | undefined = undefined;

  /** Where it is counted, while it is queued or sent. */
  home: Destination | undefined = undefined;
  slot: Slot | undefined = undefined;
  queue: JobQueue<Job> | undefined = undefined;
  rank = 0;
  previous: Job | undefined = undefined;
  next: Job | undefined = undefined;
  /** Its place among the calls that wait for room. */
  blocked: BlockedJob | undefined = undefined;
  extra: JobExtra | undefined = undefined;

  /** `pin` is the worker, lease or group that the caller asked for. */
  constructor(
    readonly plan: Plan,
    readonly serial: number,
    readonly pin: Destination | undefined,
  ) {}

  get more(): JobExtra {
    return (this.extra ??= new JobExtra());
  }

  get hasStarted(): boolean {
    return this.state === 'sent' && this.slot!.host!.jobs.hasStarted(this);
  }

  /** No attempt has begun, and it is on no host. */
  get isUntried(): boolean {
    const { state } = this;
    const waits = state === 'queued' || state === 'delayed' || state === 'held';
    return waits && this.attempt === 1 && !this.extra?.review;
  }

  /** While a retry could need transferred buffers, copies of them go. */
  get movesBuffers(): boolean {
    if (this.attachments === undefined) return false;
    const { moved, ports } = this.attachments;
    return ports !== undefined || (moved && this.attempt >= this.plan.retry.attempts);
  }

  get isSpent(): boolean {
    return this.chunk === undefined && this.args === undefined;
  }

  spend(): void {
    this.chunk = undefined;
  }

  /** Takes it back from its host, unless it has started. */
  recall(): void {
    if (this.state === 'sent' && !this.hasStarted) this.slot!.host!.recall();
  }

  /** A fresh copy of the arguments, unless they cross by reference. */
  readArgs(): unknown[] {
    if (this.chunk === undefined) return this.args ?? [];
    const items = toPostable(this.attachments, true)?.items;
    return decode(this.chunk, this.start, this.plan.method.args, items) as unknown[];
  }

  extras(): Extras | undefined {
    const { call } = this.plan;
    if (call === undefined && this.extra === undefined) return undefined;
    const { review, forWorker } = this.extra ?? {};
    if (!review && !forWorker && call?.id === undefined && !call?.onProgress) return undefined;
    return {
      ...forWorker,
      ...(review && { review: { error: review.error } }),
      ...(call?.id !== undefined && { id: call.id }),
      ...(call?.onProgress && { wantsProgress: true }),
    };
  }
}
