import { Chain, type Link } from '../base/chain.js';

/** The jobs of one key. Only the leader is let into the pool. */
export interface KeyQueue<Job extends Link<Job>> {
  readonly name: string;
  leader: Job;
  /** In call order, whatever their priorities. */
  followers: Chain<Job> | undefined;
}

/**
 * Lets one job per key into the pool at a time. Since the next is routed only when the last has
 * ended, the order holds through retries, crashes and resizing.
 */
export class KeyOrder<Job extends Link<Job>> {
  private readonly queues = new Map<string, KeyQueue<Job>>();

  enter(job: Job, name: string): KeyQueue<Job> {
    const queue = this.queues.get(name) ?? { name, leader: job, followers: undefined };
    if (queue.leader === job) this.queues.set(name, queue);
    else (queue.followers ??= new Chain()).push(job);
    return queue;
  }

  /** Returns the job whose turn has come, if there is one. */
  leave(job: Job, queue: KeyQueue<Job>): Job | undefined {
    const { leader, followers } = queue;
    if (leader !== job) return void followers!.remove(job);
    const next = followers?.first;
    if (next === undefined) this.queues.delete(queue.name);
    else followers!.remove((queue.leader = next));
    return next;
  }
}
