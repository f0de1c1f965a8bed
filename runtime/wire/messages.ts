import type { MessagePort } from 'node:worker_threads';
import type { StopReason } from '../base/context.js';
import type { JobTrace, TraceCarrier } from '../tracing/carrier.js';
import type { Rules } from './payload.js';

// All that the two sides say to each other, apart from jobs and their results.
// A host is a thread, a process or the app's own thread. A seat is one instance's place on a host.
//
// With `bundle: true`, generated code holds the worker's side as it was at that build. So messages
// and frames may gain optional parts, but none may go or change its meaning.

export interface HostSetup {
  /** The declaration whose class runs here. */
  readonly name: string;
  /** The generated app that it belongs to. */
  readonly treeId: string;
  /** That app's generated folder, unless the host runs an embedded bundle. */
  readonly folder?: string | undefined;
  /** Starts every job id of this pool. */
  readonly idPrefix: string;
  /** How many jobs the host runs at once. */
  readonly concurrency: number;
  readonly rules: Rules;
  readonly spin: boolean;
  /** The class may call clients, so its calls are to be traced back to their jobs. */
  readonly usesClients: boolean;
  /** Several instances may have seats here. */
  readonly isShared: boolean;
  readonly isLowPriority: boolean;
  readonly recycleHeapMb: number | undefined;
}

/** What a thread is handed as it starts. A bundle of release 0.1.0 reads `workerData.poolgen`. */
export interface ThreadLink {
  readonly requests: SharedArrayBuffer;
  readonly replies: SharedArrayBuffer;
  readonly claims: SharedArrayBuffer;
  /** Carries what the rings cannot. It is read only when a ring's entry says so. */
  readonly mail: MessagePort;
  /** Carries `AppMessage`s, which must not wait behind jobs. */
  readonly control: MessagePort;
  /** One word that a thread waits on, while a blocking request's answer comes by `answers`. */
  readonly answered: Int32Array;
  readonly answers: MessagePort;
}

/** The parts of a job that most jobs do without. */
export interface Extras {
  id?: string;
  /** The job is not to run. Its last attempt crashed or timed out, and `onError` is to judge. */
  review?: { error: unknown };
  wantsProgress?: boolean;
  /** The worker's own jobs wait for this one, so it runs even on an instance that is retiring. */
  isExpedited?: boolean;
  /** Makes the job's context a `Tick`. */
  scheduledFor?: number;
  trace?: JobTrace;
  /** The job is a stored member's, whose state is to be reported ahead of the result. */
  savesState?: boolean;
}

/** `onError`'s answer, with its duration parsed. */
export type Ruling =
  'retry' | 'halt' | { backoff?: number; args?: unknown[]; elsewhere?: boolean } | undefined;

export interface Opening {
  readonly type: 'open';
  readonly seat: number;
  readonly index: number;
  readonly args: unknown;
  readonly endpoint: string;
  readonly snapshot: { value: unknown } | undefined;
  /** A factory member's `$id`. */
  readonly id?: string;
  /** Its place among the dispatcher's `classes`, in a factory that has several. */
  readonly classIndex?: number;
  /** It is a member of a distributed factory. A new one has no `state`. */
  readonly stored?: { state: string | undefined };
}

export type AppMessage =
  | { type: 'setup'; setup: HostSetup }
  | Opening
  | { type: 'save'; seat: number }
  | { type: 'close'; seat: number; reason: StopReason }
  /** Drops one instance and abandons its jobs, where killing the host would hit others. */
  | { type: 'evict'; seat: number }
  | { type: 'abort'; seq: number; reason: unknown }
  | { type: 'credit'; seq: number; items: number }
  | { type: 'ping' }
  | Answer;

export type SeatMessage = { seat: number } & (
  | { type: 'ready'; hasOnError: boolean }
  | { type: 'startFailed'; stage: 'load' | 'init'; error: unknown }
  | { type: 'saved'; snapshot: unknown }
  | { type: 'saveFailed'; error: unknown }
  | { type: 'stopFailed'; error: unknown }
  | { type: 'closed' }
  | { type: 'evicted' }
  | { type: 'retiring'; reason: 'retire' | 'recycle' }
  | { type: 'disconnected'; error: unknown }
);

/** What a job asks of its scheduler. */
export type TickCommand =
  | { op: 'schedule'; name: string; method: string; when: unknown }
  | { op: 'reschedule'; when: unknown }
  | { op: 'cancel' }
  | { op: 'cancelAll' };

export type JobMessage = { seq: number } & (
  | { type: 'failed'; error: unknown; judged: boolean; ruling: Ruling }
  | { type: 'declined' }
  | { type: 'progress'; value: unknown }
  | { type: 'tick'; command: TickCommand }
  | { type: 'state'; state: string }
);

/** A worker asks its app for something. */
export interface Request {
  readonly type: 'request';
  /** `BLOCKING` when the worker's thread waits for the answer. */
  readonly id: number;
  /** The instance and the job that ask, where those are known. */
  readonly seat?: number | undefined;
  readonly seq: number | undefined;
  readonly body: unknown;
  /** The span that is active where the worker asks. */
  readonly trace: TraceCarrier | undefined;
}

export const BLOCKING = 0;

export interface Answer {
  readonly type: 'answer';
  readonly id: number;
  readonly failed: boolean;
  /** It is a value for `onProgress`, and more may follow. */
  readonly isProgress: boolean;
  readonly value: unknown;
}

export type WorkerMessage =
  | SeatMessage
  | JobMessage
  | Request
  | { type: 'pong' }
  /** One seat's code has had a shared host's thread for this long. */
  | { type: 'occupied'; seat: number; ms: number }
  | { type: 'heap'; mb: number }
  | { type: 'dying'; error: unknown }
  | { type: 'output'; stream: 'stdout' | 'stderr'; data: string | Uint8Array };

/** How many items a stream's producer may be ahead of its consumer. */
export const STREAM_WINDOW = 16;

/** A user's limits are for values. However tight, they must not swallow a report of a failure. */
export function messageRules(rules: Rules): Rules {
  const maxBytes = Math.max(rules.maxBytes, 2 ** 28);
  return { ...rules, maxBytes, maxDepth: Math.max(rules.maxDepth, 1000), isMessage: true };
}
