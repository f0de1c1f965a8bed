import type { CallOrigins } from '../hosts/call-origins.js';
import type { callerOf } from './callers.js';
import type { endWaits, NestedCalls, waitsOf } from './nested-calls.js';

/** What follows the calls that workers make. An app whose workers call no client does without it. */
export interface WaitTracking {
  readonly NestedCalls: typeof NestedCalls;
  readonly CallOrigins: typeof CallOrigins;
  readonly callerOf: typeof callerOf;
  readonly waitsOf: typeof waitsOf;
  readonly endWaits: typeof endWaits;
}
