import { compact, type Payload } from '../wire/payload.js';

const SIZE = 1024;

/** The jobs on one host, by sequence number. A plain array, but for the few that stay long. */
export class InFlight<Job extends Payload & { readonly seq: number }> {
  size = 0;
  private readonly recent = new Array<Job | undefined>(SIZE).fill(undefined);
  private readonly old = new Map<number, Job>();

  add(job: Job): void {
    const index = job.seq & (SIZE - 1);
    const displaced = this.recent[index];
    if (displaced !== undefined) {
      compact(displaced);
      this.old.set(displaced.seq, displaced);
    }
    this.recent[index] = job;
    this.size++;
  }

  get(seq: number): Job | undefined {
    const job = this.recent[seq & (SIZE - 1)];
    if (job?.seq === seq) return job;
    return this.old.size === 0 ? undefined : this.old.get(seq);
  }

  take(seq: number): Job | undefined {
    const job = this.get(seq);
    if (job === undefined) return undefined;
    if (this.recent[seq & (SIZE - 1)] === job) this.recent[seq & (SIZE - 1)] = undefined;
    else this.old.delete(seq);
    this.size--;
    return job;
  }

  all(): Job[] {
    if (this.size === 0) return [];
    return [...this.old.values(), ...this.recent.filter((job) => job !== undefined)];
  }
}
