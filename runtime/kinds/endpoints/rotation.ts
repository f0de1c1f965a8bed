import { Alarm } from '../../base/alarm.js';
import type { Job } from '../../pool/job.js';
import type { Queues } from '../../pool/supervisor.js';
import { createBalancer, untried, type Balancer } from './balance.js';
import type { Endpoint } from './endpoint.js';
import type { EndpointSettings } from './settings.js';

/** How long the other endpoints keep their share of calls, after the first one has come up. */
const PATIENCE_MS = 1000;

/**
 * The endpoints that take calls: those that are up. Those on their first try count as well while
 * none is up, and for a moment at the start, so that the quickest does not get every early call.
 */
export class Rotation {
  private members: readonly Endpoint[] = [];
  private readonly balancer: Balancer;
  private isStarting = true;
  private patience: Alarm | undefined;

  constructor(
    { balance }: EndpointSettings,
    private readonly endpoints: () => Endpoint[],
    private readonly queues: Pick<Queues, 'reroute'>,
  ) {
    this.balancer = createBalancer(balance);
  }

  pick(job: Job): Endpoint | undefined {
    return this.members.length > 0 ? this.balancer(untried(this.members, job), job) : undefined;
  }

  reset(): void {
    this.patience?.cancel();
    this.patience = undefined;
    this.isStarting = true;
    this.update();
  }

  /** Jobs that have not started on an endpoint that drops out go to the others. */
  update(): void {
    const staffed = this.endpoints().filter(({ present }) => present > 0);
    const isAnyUp = staffed.some(({ state }) => state === 'up');
    const isWaiting = this.isStarting || !isAnyUp;
    const before = this.members;
    this.members = staffed.filter(
      ({ state }) => state === 'up' || (state === 'connecting' && isWaiting),
    );
    for (const endpoint of this.members) endpoint.isInRotation = true;

    const dropped = before.filter((endpoint) => !this.members.includes(endpoint));
    // While it still counts as in rotation, recalled jobs rejoin its queue in their order.
    for (const { slots } of dropped) for (const slot of slots) slot.host?.recall();
    for (const endpoint of dropped) endpoint.isInRotation = false;
    for (const endpoint of dropped) this.queues.reroute(endpoint);

    if (!isAnyUp) return;
    this.patience ??= new Alarm(PATIENCE_MS, () => {
      this.isStarting = false;
      this.update();
    });
  }
}
