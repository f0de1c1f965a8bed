import { availableParallelism } from 'node:os';
import type { Host } from '../../hosts/host.js';
import { SharedThread } from '../../hosts/shared-thread.js';
import type { WorkerSettings } from '../../options/settings.js';
import type { Job } from '../../pool/job.js';
import type { SupervisorParts } from '../../pool/supervisor.js';

/** The threads or processes that a factory's members are spread over. */
export class SharedHosts {
  private readonly count: number;
  private hosts: Host<Job>[] = [];

  constructor(private readonly parts: Pick<SupervisorParts, 'settings' | 'createHost'>) {
    const { isolation, hosts } = parts.settings as WorkerSettings & { hosts?: number };
    this.count = isolation === 'inline' ? 1 : (hosts ?? availableParallelism());
  }

  /** The one for the next instance. */
  pick(): Host<Job> {
    const hosts = (this.hosts = this.hosts.filter((host) => host.takesInstances));
    const reserved = hosts.find((host) => host.isReserved);
    if (reserved) return reserved;
    if (hosts.length < this.count) hosts.push(this.parts.createHost(SharedThread));
    return hosts.reduce((best, host) => (host.seats.size < best.seats.size ? host : best));
  }
}
