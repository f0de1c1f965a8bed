import type { IQueueBackend, IRelayBackend } from 'bullmq';
import type { JobEntry } from '../bullmq/add-by-sql.js';
import type { RawQueue } from '../bullmq/raw.js';
import type { EngineSettings } from '../settings.js';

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
  ready(): Promise<void>;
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
  /** Drops every connection at once. */
  close(): void;
}

export type Driver = (settings: EngineSettings, onBroken: (error: unknown) => void) => Session;

export const ignore = (): void => {};
