import type { Method } from '../wire/codec.js';
import type { WorkerMessage } from '../wire/messages.js';

/** The way back to the app. Its functions throw when a value cannot be sent. */
export interface Outbox {
  /** False when values cross by reference. */
  readonly copies: boolean;
  /** Whether jobs and hooks must be started through `runFrom`. */
  readonly tracksOrigins: boolean;
  /** Marks all that `act` starts as the work of one instance, and of its job `seq` if given. */
  runFrom(seat: number, seq: number | undefined, act: () => void): void;
  result(seq: number, method: Method, value: unknown, runMs: number | undefined): void;
  item(seq: number, method: Method, value: unknown): void;
  report(message: WorkerMessage): void;
  /** Turns anything thrown into something that `report` accepts. */
  sendable(thrown: unknown): unknown;
  isAborted(seq: number): boolean;
  /** A job has ended after `run` had returned, so there is room for the next. */
  freed(): void;
}
