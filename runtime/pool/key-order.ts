import { JobQueue, type Queued } from './job-queue.js';

/** The jobs of one key. Only the leader is let into the pool. */
export interface KeyQueue<Job extends Queued<Job>> {
  readonly name: string;
  leader: Job;
  followers: JobQueue<Job> | undefined;
}

/**
 * Lets one job per key into the pool at a time. Since the next is routed only when the last has
 * ended, the order holds through retries, crashes and resizing.
 */
export class KeyOrder<Job extends Queued<Job>> {
  private readonly queues = new Map<string, KeyQueue<Job>>();

  enter(job: Job, name: string): KeyQueue<Job> {
    const queue = this.queues.get(name) ?? { name, leader: job, followers: undefined };
    if (queue.leader === job) this.queues.set(name, queue);
    else (queue.followers ??= new JobQueue()).push(job);
    return queue;
  }

  /** Returns the job whose turn has come, if there is one. */
  leave(job: Job, queue: KeyQueue<Job>): Job | undefined {
    if (queue.leader !== job) return undefined;
    const next = queue.followers?.shift();
    if (next === undefined) this.queues.delete(queue.name);
    else queue.leader = next;
    return next;
  }
}
