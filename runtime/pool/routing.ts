import { LazyExport } from '../options/deferred.js';
import type { WorkerSettings } from '../options/settings.js';
import { Destination } from './destination.js';
import type { Job } from './job.js';
import type { Picker, Routers } from './routers.js';
import { WorkerGroup } from './worker-group.js';

/** Says in which queue a job waits. */
export class Routing {
  /** Where jobs wait until the pool has loaded what it needs to route them. Absent from then on. */
  unrouted: Destination | undefined = new Destination(0);
  /** A custom router gets keys to look at, and decides about order itself. */
  readonly ordersKeys: boolean;
  private pick: Picker | undefined;

  /** `groupFor` says where a job goes that is pinned to nothing, or throws to reject it. */
  constructor(
    private readonly mode: WorkerSettings['mode'],
    private readonly groupFor: (job: Job) => WorkerGroup,
    private readonly routers: Routers | undefined,
  ) {
    this.ordersKeys = !(mode instanceof LazyExport);
    if (typeof mode === 'string' && mode !== 'available') this.pick = routers!.pickers[mode];
  }

  /** Loads the user's router, if there is one. */
  prepare(): Promise<unknown> | undefined {
    if (!(this.mode instanceof LazyExport) || this.pick) return undefined;
    return this.mode.load().then((router) => (this.pick = this.routers!.pickerOf(router)));
  }

  /** Throws to reject the job. */
  route(job: Job): Destination {
    const { pin } = job;
    if (pin?.isGone) throw pin.refusal!();
    if (pin !== undefined && !(pin instanceof WorkerGroup)) return pin;
    if (this.unrouted !== undefined) return this.unrouted;
    const group = pin ?? this.groupFor(job);
    return group.confirm(this.choose(group, job));
  }

  private choose(group: WorkerGroup, job: Job): Destination {
    const { mode, pick } = this;
    const { slots } = group;
    if (group.present === 0) throw group.emptyError();
    if (mode === 'next-available') this.routers!.assertFree(group, job);
    const avoid = job.extra?.avoid;
    if (avoid?.some((slot) => slot.group === group) && mode !== 'hash') {
      const untried = slots[group.leastBusy(avoid)] ?? slots[group.leastBusy(avoid.slice(-1))];
      if (untried) return untried;
    }
    // A checkout with no key wants whichever worker is free first, in every mode.
    if (pick === undefined || (job.plan.isCheckout && job.extra?.key === undefined)) return group;
    return slots[group.presentFrom(pick(group, job))]!;
  }
}
