import { createHost, type HostRecipe } from '../hosts/create-host.js';
import type { HostListener } from '../hosts/types.js';
import type { Method } from '../wire/codec.js';
import type { ErrorModules } from '../wire/error-classes.js';
import type { Rules } from '../wire/payload.js';
import { Admission } from './admission.js';
import { Attempts } from './attempts.js';
import { Cancellation } from './cancellation.js';
import { Counters } from './counters.js';
import { Dispatch } from './dispatch.js';
import { Intake } from './intake.js';
import type { Job } from './job.js';
import type { KeyLimits } from './key-limits.js';
import { Lifecycle } from './lifecycle.js';
import type { NestedCalls } from './nested-calls.js';
import { Outcomes } from './outcomes.js';
import type { watchOverrun } from './overrun.js';
import type { PoolOwner } from './owner.js';
import type { RateLimit } from './rate-limit.js';
import { Retries } from './retries.js';
import { Roster } from './roster.js';
import type { Routers } from './routers.js';
import { Routing } from './routing.js';
import type { PoolSupervisor, SupervisorParts } from './supervisor.js';
import { Timeouts } from './timeouts.js';
import type { WaitTracking } from './wait-tracking.js';

/** The optional parts of a pool. A bundle holds only those that its tree names. */
export interface PoolOptionals {
  /** Absent when it is certain that no worker calls a client. */
  readonly nesting?: WaitTracking;
  /** Absent when no declaration has a `mode`. */
  readonly routers?: Routers;
  /** Absent when no declaration has a `rateLimit`. */
  readonly rateLimits?: typeof RateLimit;
  /** Absent when no declaration has `rateLimit.perKey`. */
  readonly keyLimits?: typeof KeyLimits;
  /** Absent when no declaration or job has an `overrun`. */
  readonly overruns?: typeof watchOverrun;
  readonly errors?: ErrorModules;
  /** Absent when there are no `errors`. */
  readonly errorClasses?: { load(modules: ErrorModules): Promise<void> };
}

/** How a kind's pool differs from an ordinary one. */
export interface PoolTraits {
  /** Its workers are many, and share a few hosts. */
  readonly sharesHosts?: boolean;
  /** Its jobs share no instance, so one that will not stop is given up alone. */
  readonly runsClosures?: boolean;
  /** Every job needs a key, whatever the mode. */
  readonly needsKeys?: boolean;
}

/** All that a pool is given. */
export interface PoolSpec<S extends PoolSupervisor>
  extends PoolTraits, Pick<HostRecipe, 'settings' | 'hosts' | 'copies' | 'usesClients' | 'load'> {
  readonly owner: PoolOwner;
  readonly methods: readonly Method[];
  readonly tree: HostRecipe['tree'] & PoolOptionals;
  /** Does what a worker's thread or process asks of the app. */
  readonly request: HostListener<Job>['request'];
  createSupervisor(parts: SupervisorParts): S;
}

export interface Parts<S extends PoolSupervisor> {
  readonly name: string;
  readonly lifecycle: Lifecycle;
  readonly counters: Counters;
  readonly roster: Roster;
  readonly outcomes: Outcomes;
  readonly admission: Admission;
  readonly routing: Routing;
  readonly dispatch: Dispatch;
  readonly intake: Intake;
  readonly cancellation: Cancellation;
  readonly retries: Retries;
  readonly supervisor: S;
  readonly nestedCalls: NestedCalls | undefined;
  unfinishedJobs(this: void): Job[];
}

/** Makes a pool's parts, each from those before it. The few ways back are functions. */
export function assemble<S extends PoolSupervisor>(
  spec: PoolSpec<S>,
  rules: Rules,
  pool: { snapshot(this: void, job: Job, args: unknown[]): void; resume(this: void): void },
): Parts<S> {
  const { owner, settings, sharesHosts = false, runsClosures = false } = spec;
  const { name } = owner;
  const { nesting, routers, rateLimits, keyLimits } = spec.tree;
  const { mode, queue, rateLimit, distributed } = settings;
  const lifecycle = new Lifecycle();
  const counters = new Counters();
  const roster = new Roster();
  const outcomes = new Outcomes(owner, settings.isolation, counters);
  const { idPrefix } = outcomes;
  const admission = new Admission(queue.max, lifecycle, outcomes);
  // A distributed key means order and no particular worker, so that a busy one holds up no other.
  const routedBy = distributed && mode === 'hash' ? 'available' : mode;
  const routing: Routing = new Routing(routedBy, (job) => supervisor.groupFor(job), routers);
  const dispatch: Dispatch = new Dispatch({
    ...{ settings, sharesHosts, lifecycle, roster, admission },
    refuse: (job, error) => intake.refuse(job, error),
  });
  const intake: Intake = new Intake({
    ...{ name, queue, distributed, lifecycle, admission, routing, dispatch, outcomes },
    forget: (job) => cancellation.forget(job),
  });
  if (rateLimit) {
    const Limit = rateLimit.perKey ? keyLimits! : rateLimits!;
    dispatch.rateLimit = new Limit(rateLimit, { rules, sharesHosts, admission, intake, dispatch });
  }
  const unfinishedJobs = (): Job[] => {
    const slots = [...roster.slots];
    const leases = slots.map((slot) => slot.lease);
    const homes = [routing.unrouted, ...supervisor.groups(), ...slots, ...leases];
    return [
      ...[...intake.parked].reverse(),
      ...homes.flatMap((home) => home?.queue?.toArray().reverse() ?? []),
      ...[...roster.hosts()].flatMap((host) => host.jobs.all()),
    ];
  };
  const killsOverdue = !runsClosures;
  const cancellation: Cancellation = new Cancellation({
    intake,
    outcomes,
    killsOverdue,
    unfinishedJobs,
  });
  const lingerMs = settings.supervisor.shutdown;
  const retries = new Retries({ lifecycle, intake, outcomes, lingerMs, snapshot: pool.snapshot });
  const attempts = new Attempts({
    ...{ counters, outcomes, intake, dispatch, cancellation, retries },
    timeouts: new Timeouts(cancellation, outcomes, spec.tree.overruns),
    callerOf: (origin) =>
      nesting!.callerOf(origin, {
        owner,
        rules: spec.copies ? rules : undefined,
        isIdle: outcomes.isIdle,
      }),
    request: spec.request,
    nesting,
  });
  const supervisor: S = spec.createSupervisor({
    ...{ owner, settings, idPrefix, lifecycle, roster, counters },
    queues: {
      touch: (destination) => dispatch.touch(destination),
      reroute: (destination) => intake.reroute(destination),
      resized(destination) {
        admission.recount(destination);
        admission.fill();
        dispatch.touch(destination);
      },
    },
    createHost: (SharedThread) =>
      createHost(
        { ...spec, name, idPrefix, rules },
        { listener: attempts, CallOrigins: nesting?.CallOrigins, SharedThread },
      ),
  });
  const nestedCalls =
    nesting &&
    new nesting.NestedCalls({
      ...{ supervisor, lifecycle, roster, admission, dispatch, cancellation },
      ...{ runsClosures, unfinishedJobs },
      resume: pool.resume,
    });
  return {
    ...{ name, lifecycle, counters, roster, outcomes, admission, routing, dispatch, intake },
    ...{ cancellation, retries, supervisor, nestedCalls, unfinishedJobs },
  };
}
