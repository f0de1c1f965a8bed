import type { Alarm } from '../base/alarm.js';
import type { Observation } from './diagnostics.js';
import type { Chunk } from '../wire/chunk.js';
import type { Extras, TickCommand } from '../wire/messages.js';
import { toPostable } from '../wire/postable.js';
import { decode, type Attachments, type Payload } from '../wire/payload.js';
import type { Destination } from './destination.js';
import type { JobQueue } from './job-queue.js';
import type { Lane } from './keys.js';
import type { Lease } from './lease.js';
import type { Plan } from './plan.js';
import type { Slot } from './slot.js';

export type JobState =
  | 'new'
  /** Not accepted yet: the queue is full. */
  | 'blocked'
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

/** What only some jobs need. Kept apart, so that a plain call allocates as little as it can. */
export class JobExtra {
  /** Ends the job's present state: its delay, its backoff, its timeout or its grace. */
  alarm: Alarm | undefined;
  deadline: Alarm | undefined;
  overrun: Alarm | undefined;
  /** The running attempt has its timers. */
  isArmed = false;
  /** Why the running attempt was told to stop. */
  interruption: { error: unknown } | undefined;
  /** The running attempt will cost its worker's life, unless it ends within its grace. */
  isCondemning = false;
  /** A failure that `onError` has yet to judge. */
  review: { error: unknown } | undefined;
  /** Workers on which it failed, and that the next attempt should stay away from. */
  avoid: Slot[] | undefined;
  key: { readonly value: unknown; readonly text: string } | undefined;
  /** Its place in the order of its key, while it has one. */
  lane: Lane | undefined;
  stream: { push(item: unknown): void; readonly hasItems: boolean } | undefined;
  lease: Lease | undefined;
  /** The running job that made this call, and the calls that this job has made. */
  parent: Job | undefined;
  children: Set<Job> | undefined;
  /** Takes the next attempt off the pool's hands. `args` are those that `onError` has changed. */
  retryElsewhere: ((delay: number, args: unknown[] | undefined) => void) | undefined;
  /** What the job's kind sends along to the worker. */
  passengers: Extras | undefined;
  onTick: ((command: TickCommand) => void) | undefined;
  observation: Observation | undefined;
  /** The spans in which a batch's items were pushed. */
  causes: (object | undefined)[] | undefined;
}

/** One call, from its acceptance to its end. It is its own snapshot and its own queue node. */
export class Job implements Payload {
  chunk: Chunk | undefined = undefined;
  start = 0;
  end = 0;
  attachments: Attachments | undefined = undefined;
  /** In place of the bytes, for workers that get references. */
  args: unknown[] | undefined = undefined;

  state: JobState = 'new';
  /** The caller has its answer. The attempt may still be running. */
  isSettled = false;
  /** The caller waits only for acceptance, after which these two are cleared. */
  isCast = false;
  resolve: ((value: unknown) => void) | undefined = undefined;
  reject: ((error: unknown) => void) | undefined = undefined;
  /** Its buffers have moved to a worker, so it cannot be sent again. */
  isSpent = false;
  attempt = 1;
  /** Its number on its host. */
  seq = 0;
  /** Set on the jobs whose times are measured. */
  queuedAt: number | undefined = undefined;

  /** Where it is counted, while it is queued or sent. */
  home: Destination | undefined = undefined;
  slot: Slot | undefined = undefined;
  queue: JobQueue | undefined = undefined;
  /** Its place in that queue, to which it returns if a worker gives it back. */
  rank = 0;
  previous: Job | undefined = undefined;
  next: Job | undefined = undefined;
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

  /** A fresh copy of the arguments, unless they cross by reference. */
  readArgs(): unknown[] {
    if (this.chunk === undefined) return this.args ?? [];
    const items = toPostable(this.attachments, true)?.items;
    return decode(this.chunk, this.start, this.plan.method.args, items) as unknown[];
  }

  /** Decides whether transferred buffers move now. While a retry could need them, copies go. */
  spendBuffers(): boolean {
    const { moved, ports } = this.attachments!;
    this.isSpent = ports !== undefined || (moved && this.attempt >= this.plan.retry.attempts);
    return this.isSpent;
  }

  extras(): Extras | undefined {
    const { call } = this.plan;
    if (call === undefined && this.extra === undefined) return undefined;
    const { review, passengers } = this.extra ?? {};
    if (!review && !passengers && call?.id === undefined && !call?.onProgress) return undefined;
    return {
      ...passengers,
      ...(review && { review }),
      ...(call?.id !== undefined && { id: call.id }),
      ...(call?.onProgress && { wantsProgress: true }),
    };
  }
}
