import type { Caller } from '../base/caller.js';
import type { Holdings } from '../base/holdings.js';
import type { Method } from '../wire/codec.js';
import type { Answer, Extras, JobMessage, Request, SeatMessage } from '../wire/messages.js';
import type { Payload } from '../wire/payload.js';

/** What a host carries: a snapshot of arguments, and what the worker must know to run them. */
export interface HostedJob extends Payload {
  /** Its number on its host, and the instance that it is for. The host sets both. */
  seq: number;
  seat: number;
  readonly serial: number;
  readonly attempt: number;
  readonly plan: {
    readonly method: Method;
    readonly index: number;
    readonly isTimed: boolean;
    readonly runTime: { readonly typicalMs: number | undefined };
  };
  /** Set when the worker is to measure the run time. */
  readonly queuedAt: number | undefined;
  /** Sending it moves its buffers to the worker. */
  readonly movesBuffers: boolean;
  /** They have moved, so it can neither be taken back nor sent again. */
  readonly isSpent: boolean;
  spend(): void;
  readArgs(): unknown[];
  extras(): Extras | undefined;
}

/** How an instance's time on a host ended. */
export interface Ending {
  /** poolgen ended it on purpose. */
  readonly ordered: boolean;
  /** Completes "the worker ...". */
  readonly how: string;
  readonly cause?: unknown;
  /** The host ended before it had said anything, so its entry never ran. */
  readonly neverRan?: boolean;
}

/** Whoever has a seat on a host. */
export interface SeatListener {
  /** Its instance is starting, saving or stopping. */
  readonly isInHook: boolean;
  receive(message: SeatMessage): void;
  ended(ending: Ending): void;
}

/** Where on a host a call comes from, as far as that is known. */
export interface CallOrigin<Job> {
  readonly seat: SeatListener | undefined;
  readonly job: Job | undefined;
  readonly holdings: Holdings;
}

/** The way to answer the requests of one thread or process. */
export interface Requester {
  /** Throws if the value cannot be sent. */
  answer(answer: Answer): void;
  /** Turns anything thrown into something that can. */
  sendable(thrown: unknown): unknown;
}

/** Jobs have left their host by the time that they are reported, but for those that go on running. */
export interface HostListener<Job> {
  /** A job whose plan `isTimed` has been found running. This may be said again. */
  running(job: Job): void;
  /** Jobs that were sent after this one have had to wait for it. */
  slow(job: Job): void;
  result(job: Job, value: unknown, runMs: number | undefined): void;
  item(job: Job, value: unknown): void;
  report(job: Job, message: JobMessage): void;
  /** The result or item that is reported next could not be decoded. */
  unreadable(job: Job, error: unknown): void;
  /** A result or an item did not match its declared type. */
  fellBack(): void;
  /** These had not started, and never will here. They come last to first. */
  returned(jobs: Job[]): void;
  /** It had started, and its worker is gone. If its code runs on, `end` resolves when that ends. */
  lost(job: Job, ending: Ending, end: Promise<void> | undefined): void;
  /** The host takes jobs again. */
  unstalled(): void;
  callerOf(origin: CallOrigin<Job>): Caller;
  request(requester: Requester, caller: Caller, request: Request): void;
}
