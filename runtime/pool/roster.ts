import type { Host } from '../hosts/host.js';
import type { Job } from './job.js';
import type { SlotState } from './slot-state.js';
import type { Slot } from './slot.js';

/** Which workers a pool has. Its supervisor keeps the list, and the other parts read it. */
export class Roster {
  /** Every slot that has not gone, those on their way out included. */
  readonly slots = new Set<Slot>();
  /** Slots that are starting, or waiting to. */
  pending = 0;
  private serving = 0;

  get isAllUp(): boolean {
    return this.serving === this.slots.size;
  }

  hosts(): Set<Host<Job>> {
    const hosts = new Set<Host<Job>>();
    for (const { host } of this.slots) if (host) hosts.add(host);
    return hosts;
  }

  running(): Job[] {
    return [...this.hosts()].flatMap((host) => host.jobs.running());
  }

  /** Takes back from every worker the jobs that it has not started. */
  recall(): void {
    for (const host of this.hosts()) host.recall();
  }

  changed(from: SlotState, to: SlotState): void {
    if (from === 'starting' || from === 'backoff') this.pending--;
    if (to === 'starting' || to === 'backoff') this.pending++;
    if (from === 'ready') this.serving--;
    if (to === 'ready') this.serving++;
  }
}
