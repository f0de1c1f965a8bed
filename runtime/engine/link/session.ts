import type { IQueueBackend, IRelayBackend } from 'bullmq';
import type { JobEntry } from '../bullmq/add-by-sql.js';
import type { RawQueue } from '../bullmq/raw.js';
import type { EngineSettings } from '../settings.js';
import type { Peers } from './peers.js';

export interface QueueSpec {
  readonly name: string;
  /** BullMQ's worker options. With them, the queue gets a connection of its own to wait on. */
  readonly worker?: {
    readonly lockDuration: number;
    readonly stalledInterval: number;
    readonly maxStalledCount: number;
    readonly limiter?: { readonly max: number; readonly duration: number };
  };
}

/**
 * BullMQ's operations over one set of connections. A session never reconnects: when one connection
 * breaks it is replaced whole, which makes an outage look the same on both servers.
 */
export interface Session {
  /** The same spec gets the same backend. */
  queue(spec: QueueSpec): IQueueBackend;
  relay(): IRelayBackend;
  /** For Lua and SQL of our own, which belong in `../bullmq`. */
  raw(queueName: string): RawQueue;
  /** In order, and in the cheapest way. A job whose id is already stored is left as it is. */
  addJobs(spec: QueueSpec, entries: readonly JobEntry[]): Promise<void>;
  /** The server's clock, in milliseconds since 1970. */
  time(): Promise<number>;
  /** The size of the largest value that the server takes. */
  maxBytes(): Promise<number>;
  /**
   * Removes those of the jobs that wait and have had no attempt, and returns their ids. BullMQ's own
   * removal would also take one that has run since it was last read.
   */
  removeUntried(spec: QueueSpec, ids: readonly string[]): Promise<string[]>;
}

/** The life of one session, which may end while it is still being opened. */
export interface Scope {
  readonly isOver: boolean;
  /** Ends the session, and fails its operations with `error`. */
  readonly broke: (error: unknown) => void;
  /** `close` is run at the end, or at once if that has come. */
  own(close: () => void): void;
}

/** What `engine.connection` has returned. */
export type ClientOptions = Readonly<Record<string, unknown>>;

/** What a session is opened from. */
export interface Opening {
  readonly settings: EngineSettings;
  readonly peers: Peers;
  readonly given: ClientOptions;
  readonly scope: Scope;
}

export const ignore = (): void => {};
