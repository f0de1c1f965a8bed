/** A level that is passed over this often in a row gets the next turn. */
export const PATIENCE = 64;

/** What a queue needs of its members, which are their own list nodes. */
export interface Queued<Job extends Queued<Job>> {
  readonly plan: { readonly level: number };
  queue: JobQueue<Job> | undefined;
  /** Its place in that queue, to which it returns if a worker gives it back. */
  rank: number;
  previous: Job | undefined;
  next: Job | undefined;
}

class Level<Job> {
  first: Job | undefined = undefined;
  last: Job | undefined = undefined;
  passedOver = 0;
  /** The rank of the last job that got its turn by patience. */
  owed: number | undefined = undefined;
}

/** One linked list per priority. Adding and removing take constant time and allocate nothing. */
export class JobQueue<Job extends Queued<Job>> {
  length = 0;
  private readonly levels: (Level<Job> | undefined)[] = [];
  /** Bit n is set while level n has jobs. */
  private occupied = 0;
  /** Starts just below its wrap, so that every test crosses that. */
  private lastRank = 2 ** 30 - 20;

  /** The highest level that has jobs, or -1. */
  get top(): number {
    return 31 - Math.clz32(this.occupied);
  }

  push(job: Job): void {
    const level = this.enter(job);
    job.rank = this.nextRank();
    link(level, level.last, job, undefined);
  }

  unshift(job: Job): void {
    const level = this.enter(job);
    job.rank = level.first === undefined ? this.nextRank() : wrapped(level.first.rank - 1);
    link(level, undefined, job, level.first);
  }

  /** Puts a job that was taken back in its old place. The search for that starts at `near`. */
  restore(job: Job, near?: Job): void {
    const level = this.enter(job);
    let previous = near?.queue === this && near.plan.level === job.plan.level ? near : undefined;
    while (previous !== undefined && isBefore(job, previous)) previous = previous.previous;
    let next = previous === undefined ? level.first : previous.next;
    for (; next !== undefined && isBefore(next, job); next = next.next) previous = next;
    link(level, previous, job, next);
    // Its turn has not taken place, so it counts neither for its own level nor against those below.
    if (level.owed !== undefined && wrapped(job.rank - level.owed) <= 0)
      level.passedOver = PATIENCE;
    this.countTurn(job.plan.level, -1);
  }

  /** The job whose turn it is. */
  peek(): Job | undefined {
    const { occupied, levels, top } = this;
    if (occupied === 0) return undefined;
    if (occupied !== 1 << top) {
      for (let index = top - 1; index >= 0; index--) {
        if ((levels[index]?.passedOver ?? 0) >= PATIENCE) return levels[index]!.first;
      }
    }
    return levels[top]!.first;
  }

  /** Removes the job that `peek` gave, and counts the turn against the levels below it. */
  take(job: Job): void {
    const taken = job.plan.level;
    const level = this.levels[taken]!;
    if (taken < this.top) level.owed = job.rank;
    level.passedOver = 0;
    this.remove(job);
    if ((this.occupied & ((1 << taken) - 1)) !== 0) this.countTurn(taken, 1);
  }

  shift(): Job | undefined {
    const job = this.peek();
    if (job !== undefined) this.take(job);
    return job;
  }

  remove(job: Job): void {
    const level = this.levels[job.plan.level]!;
    const { previous, next } = job;
    if (previous === undefined) level.first = next;
    else previous.next = next;
    if (next === undefined) level.last = previous;
    else next.previous = previous;
    job.previous = job.next = job.queue = undefined;
    this.length--;
    if (level.first !== undefined) return;
    this.occupied &= ~(1 << job.plan.level);
    level.passedOver = 0;
  }

  toArray(): Job[] {
    const jobs: Job[] = [];
    for (const level of this.levels.toReversed()) {
      for (let job = level?.first; job !== undefined; job = job.next) jobs.push(job);
    }
    return jobs;
  }

  private countTurn(taken: number, change: number): void {
    for (let index = 0; index < taken; index++) {
      const level = this.levels[index];
      if (level?.first !== undefined) level.passedOver = Math.max(level.passedOver + change, 0);
    }
  }

  private nextRank(): number {
    return (this.lastRank = wrapped(this.lastRank + 1));
  }

  private enter(job: Job): Level<Job> {
    job.queue = this;
    this.length++;
    this.occupied |= 1 << job.plan.level;
    return (this.levels[job.plan.level] ??= new Level());
  }
}

/** Ranks wrap within V8's small integers. */
function wrapped(rank: number): number {
  return (rank << 1) >> 1;
}

function isBefore(job: { rank: number }, other: { rank: number }): boolean {
  return wrapped(job.rank - other.rank) < 0;
}

function link<Job extends Queued<Job>>(
  level: Level<Job>,
  previous: Job | undefined,
  job: Job,
  next: Job | undefined,
): void {
  job.previous = previous;
  job.next = next;
  if (previous === undefined) level.first = job;
  else previous.next = job;
  if (next === undefined) level.last = job;
  else next.previous = job;
}
