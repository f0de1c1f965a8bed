import type { LazyExport } from '../../options/deferred.js';
import type { PoolSettings } from '../../options/settings.js';
import type { Balance } from '../../options/types.js';

export interface EndpointSettings {
  readonly list?: readonly string[];
  readonly discover?: LazyExport<() => unknown>;
  readonly discoverEvery: number;
  readonly balance: Balance;
  readonly connectTimeout: number;
  readonly reconnect: { readonly backoff: number; readonly maxBackoff: number };
  readonly idleReconnect: number;
}

export interface EndpointPoolSettings extends PoolSettings {
  readonly endpoints: EndpointSettings;
}

/** Doubles with each failure. Up to half is left to chance, so that clients do not return in step. */
export function reconnectDelay({ reconnect }: EndpointSettings, failures: number): number {
  const wait = Math.min(reconnect.backoff * 2 ** (failures - 1), reconnect.maxBackoff);
  return wait * (1 - Math.random() / 2);
}
