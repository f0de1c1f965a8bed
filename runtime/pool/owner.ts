import type { Emit } from '../base/events.js';
import type { Kind } from '../options/schema.js';

export interface Escalation {
  readonly error: Error;
  /** How often in a row the declaration has escalated without once coming up. */
  readonly failedStarts: number;
  /** No restart can help, as with a broken import. */
  readonly isFinal: boolean;
}

/** A `sealed` declaration is stopping, and takes calls only from work that is finishing. */
export type Phase = 'open' | 'sealed' | 'closed';

/** All that a pool knows of the declaration that it runs, and of the app above it. */
export interface PoolOwner {
  readonly name: string;
  readonly kind: Kind;
  readonly app: object;
  readonly phase: Phase;
  readonly emit: Emit;
  /** Why the present caller's call cannot be taken, if it cannot. */
  refusal(): Error | undefined;
  stoppedError(): Error;
  /** The pool's own supervisor is past its budget. */
  escalate(escalation: Escalation): void;
}
