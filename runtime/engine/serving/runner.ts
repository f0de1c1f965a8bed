import type { MemberNames } from '../../base/events.js';
import type { Awaitable } from '../../base/outlook.js';
import type { CallSettings } from '../../options/call.js';
import type { Address, Terms } from '../format.js';

/** One call, as a runner sees it. It ends by exactly one of the last four methods. */
export interface Task {
  readonly terms: Terms;
  /** The attempt that is to run now. */
  readonly attempt: number;
  /** It may be what kills its nodes, so no more calls will come while it waits. */
  readonly isSuspect?: boolean;
  readArgs(): unknown[];
  /** The caller's `$with`, for the local pool. */
  callSettings(): CallSettings;
  succeed(value: unknown): void;
  fail(error: unknown): void;
  /** The next attempt may run on any node. `args` are those that `onError` has changed. */
  retry(delay: number, args?: unknown[]): void;
  /** Leaves the call to whichever node takes it next. This is not counted as an attempt. */
  handBack(): void;
}

/** A call that is a job of its own, as every call to a member is. */
export interface StoredTask extends Task {
  readonly storedId: string;
  readonly method: string;
  readonly data: Address;
  /** Its member's stored state. The runner replaces it before the task succeeds. */
  state: string | undefined;
}

/** How one kind runs the jobs that its node has taken. */
export interface Runner {
  /** How many jobs it can use now, those that it has included. */
  readonly room: number;
  /** Ends the task, sooner or later. If it throws, the job fails. */
  run(task: Task, method: number): void;
  /** For a kind whose methods are not found by their names alone. -1 if this node lacks it. */
  methodOf?(task: StoredTask): number;
  /** The member that a call is for. */
  namesOf?(address: Address): MemberNames | undefined;
  /** How many calls of this method are over in a moment. */
  quickCalls?(method: number): number;
  /** What the call of this key waits for, if one runs here. */
  waitsOf?(key: string): Awaitable | undefined;
  /** This node takes no more jobs for now, so those that it has should not wait for others. */
  windDown(): void;
  /** What must be in the engine before the first job is taken. */
  prepare?(): Promise<void>;
  /** A stored tick has been removed, and its schedule is to go on. */
  passOver?(tick: Terms['tick'] & {}, isAlone?: boolean): Promise<void>;
  /** Called now and then while the node serves. */
  maintain?(): Promise<void>;
  /** The node has stopped serving for good, and its link is about to close. Never rejects. */
  leave?(): Promise<void>;
}
