import type { IQueueBackend, IRelayBackend } from 'bullmq';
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
