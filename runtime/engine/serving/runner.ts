import type { Terms } from '../format.js';
import type { Claim } from './claim.js';

/** How one kind runs the jobs that its node has taken. */
export interface Runner {
  /** How many jobs it can use now, those that it has included. */
  readonly room: number;
  /** Ends the claim, sooner or later. If it throws, the job fails. */
  run(claim: Claim, method: number): void;
  /** This node takes no more jobs for now, so those that it has should not wait for others. */
  windDown(): void;
  /** What must be in the engine before the first job is taken. */
  prepare?(): Promise<void>;
  /** A stored tick has been removed, and its schedule is to go on. */
  passOver?(tick: Terms['tick'] & {}): Promise<void>;
  /** Called now and then while the node serves. */
  maintain?(): Promise<void>;
}
