import type { WorkerClaims } from '../wire/claims.js';
import type { FrameSink, FrameSource } from '../wire/frames.js';
import type { Answer, AppMessage } from '../wire/messages.js';
import type { Outbox } from './outbox.js';

/** How a thread or a process is connected to its app. */
export interface Link {
  /** The job frame that `nextJob` moved to. */
  readonly frame: FrameSource;
  readonly replies: FrameSink;
  readonly claims: WorkerClaims;
  /** Starts to deliver. `onJobs` is called after each `sleep`, once there may be jobs. */
  /** Known only where the app can doze. */
  readonly hasJobWaiting?: boolean;
  connect(listener: LinkListener): void;
  nextJob(): boolean;
  /** Waits for a moment without yielding. Returns true if a job came. */
  spin(): boolean;
  /** Returns false if a job came just now, in which case nobody will call. */
  sleep(): boolean;
  isAborted(seq: number): boolean;
  waitForRoom(): void;
  /** Blocks until the app has answered a blocking request. */
  waitForAnswer(): Answer;
}

export interface LinkListener {
  onMessage(this: void, message: AppMessage): void;
  onJobs(this: void): void;
  /** For what the link itself has to report. */
  readonly outbox: Outbox;
}
