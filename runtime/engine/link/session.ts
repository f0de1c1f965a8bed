import type { IQueueBackend, IRelayBackend } from 'bullmq';
import { PoolgenError } from '../../errors.js';
import type { EngineSettings } from '../settings.js';

export type BullMq = typeof import('bullmq');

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

/** The specifiers are variables, so that bundlers leave these optional packages alone. */
export async function loadPeers<Client>(client: string): Promise<[BullMq, Client]> {
  const load = async (name: string): Promise<unknown> => {
    try {
      const loaded = (await import(/* webpackIgnore: true */ /* @vite-ignore */ name)) as object;
      return 'default' in loaded ? loaded.default : loaded;
    } catch (cause) {
      const message = `The engine could not load ${name}. Run: npm install bullmq@~6.7 ${client}`;
      throw new PoolgenError('POOLGEN_BAD_CONFIG', message, { cause });
    }
  };
  return [await load('bullmq'), await load(client)] as [BullMq, Client];
}
