import type { Calling, Configurable, JobTypes } from '../../clients/types.js';
import type { Managed, Pausable, Routed } from '../../clients/types.js';

export interface MemberControls {
  /** The same across restarts. For a member from `for`, its key. */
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

interface Finding<Found> {
  /** A member that has started and is not stopping. */
  get(id: string): Found | undefined;
  /** In starting order. */
  list(group?: string): Found[];
  count(group?: string): number;
}

/** The members of one class. */
export interface ClassClient<Made, Args> extends Finding<Made> {
  /** Resolves once the new member's `onInit` has run. If that throws, there is no member. */
  start(
    group: string,
    ...args: undefined extends Args ? [args?: Args] : [args: Args]
  ): Promise<Made>;
  /** The one member for this key. A call starts it, with these `args`, whenever there is none. */
  for(key: string, args?: Args): Made;
}

interface Grouping<Jobs extends JobTypes> extends Managed, Pausable {
  /** The groups that have members. */
  groups(): string[];
  group(name: string): GroupClient<Jobs>;
  /** Finishes the group's accepted calls, then stops its members. */
  stopGroup(name: string): Promise<void>;
}

export interface FactoryClient<Jobs extends JobTypes, Args>
  extends ClassClient<Member<Jobs>, Args>, Grouping<Jobs> {}

/** What is generated for each class of a hub. */
export interface ClassTypes<Jobs extends JobTypes = JobTypes, Args = unknown> {
  jobs: Jobs;
  args: Args;
}

type ByName<Classes> = Record<keyof Classes, ClassTypes>;

/** A member of one of these classes. `$class` tells which. */
export type HubMember<
  Classes extends ByName<Classes>,
  Name = keyof Classes,
> = Name extends keyof Classes ? Member<Classes[Name]['jobs']> & { readonly $class: Name } : never;

type KeyOfAny<T> = T extends unknown ? keyof T : never;
/** The methods that are streams in some classes only. */
type Mismatched<Jobs extends JobTypes> = Exclude<KeyOfAny<Jobs['cast']>, keyof Jobs['cast']>;

/** Of a union of classes, the methods that all have. Each takes what all take, and gives what any gives. */
type SharedJobs<Jobs extends JobTypes> = {
  [Form in keyof JobTypes]: Pick<Jobs[Form], Exclude<keyof Jobs[Form], Mismatched<Jobs>>>;
};

/** A factory with several classes. */
export interface HubClient<Classes extends ByName<Classes>>
  extends Finding<HubMember<Classes>>, Grouping<SharedJobs<Classes[keyof Classes]['jobs']>> {
  of<Name extends keyof Classes>(
    name: Name,
  ): ClassClient<HubMember<Classes, Name>, Classes[Name]['args']>;
}
