import { keeperToClose } from '../app/keepers.js';
import { CallOrigins } from '../hosts/call-origins.js';
import { callerOf } from '../pool/callers.js';
import { endWaits, NestedCalls, waitsOf } from '../pool/nested-calls.js';
import { relay } from './relay.js';
import { redirectClients } from './worker-clients.js';

/** All that serves calls from workers. Generated code names it only if there can be such calls. */
export const nesting = {
  NestedCalls,
  CallOrigins,
  callerOf,
  waitsOf,
  endWaits,
  keeperToClose,
  relay,
  redirectClients,
};

export type Nesting = typeof nesting;
