import type { Calling, Configurable, JobTypes } from '../../clients/types.js';
import type { Managed, Pausable, Routed } from '../../clients/types.js';

export interface MemberControls {
  /** The same across restarts. */
  readonly $id: string;
  readonly $group: string;
  /** Finishes the calls made so far, runs `onStop`, and removes the member. */
  $stop(): Promise<void>;
}

export type Member<Jobs extends JobTypes> = Jobs['one'] &
  Calling<Jobs> &
  Configurable &
  MemberControls;

/** Routes calls over a group's members by the factory's `mode`. */
export type GroupClient<Jobs extends JobTypes> = Routed<Jobs> &
  Configurable & {
    /** Calls every member, ahead of queued jobs. Results are in starting order. */
    readonly $all: Jobs['all'];
  };

export interface FactoryClient<Jobs extends JobTypes, Args> extends Managed, Pausable {
  /** Resolves once the new member's `onInit` has run. If that throws, there is no member. */
  start(
    group: string,
    ...args: undefined extends Args ? [args?: Args] : [args: Args]
  ): Promise<Member<Jobs>>;
  get(id: string): Member<Jobs> | undefined;
  /** In starting order. */
  list(group?: string): Member<Jobs>[];
  count(group?: string): number;
  /** The groups that have members. */
  groups(): string[];
  group(name: string): GroupClient<Jobs>;
  /** Finishes the group's accepted calls, then stops its members. */
  stopGroup(name: string): Promise<void>;
}
