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
  /** Drops every connection at once. */
  close(): void;
}

export type Driver = (settings: EngineSettings, onBroken: (error: unknown) => void) => Session;

export const ignore = (): void => {};
