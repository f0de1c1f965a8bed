import { currentCaller, onBehalfOf } from '../base/caller.js';
import type { Job } from '../pool/job.js';
import { URGENT } from '../pool/plan.js';
import type { Slot } from '../pool/slot.js';
import { WorkerGroup } from '../pool/worker-group.js';
import { LocalSender, submit } from './local-sender.js';
import type { GroupSender } from './sender.js';

/** Sends to a pool or a factory group. Under `mode: broadcast`, each call acts as `$all`. */
export class LocalGroupSender extends LocalSender implements GroupSender {
  override call(method: number, args: unknown[]): Promise<unknown> {
    return this.broadcasts() ? this.callAll(method, args) : super.call(method, args);
  }

  override cast(method: number, args: unknown[]): Promise<unknown> {
    return this.broadcasts() ? this.castAll(method, args) : super.cast(method, args);
  }

  async callAll(method: number, args: unknown[]): Promise<unknown> {
    const caller = currentCaller();
    // A pool with endpoints does not know its workers until it has started.
    if (this.pool.supervisor.slots.size === 0) await this.pool.whenPrepared();
    return Promise.allSettled(onBehalfOf(caller, () => this.callEach(method, args, false)));
  }

  /** One worker's share of a call to them all. */
  protected copyFor(slot: Slot, original: Job): Job {
    return this.pool.copyJob(original, slot);
  }

  private async castAll(method: number, args: unknown[]): Promise<void> {
    await Promise.all(this.callEach(method, args, true));
  }

  private callEach(method: number, args: unknown[], isCast: boolean): Promise<unknown>[] {
    const { pool } = this;
    const group = this.destination();
    const original = pool.createJob(this.plan(method).with(this.options, URGENT), args, group);
    // One snapshot serves them all, so none may move its buffers or give its blocks back.
    if (original.attachments) {
      Object.assign(original.attachments, { moved: false, blocks: undefined });
    }
    const slots =
      group instanceof WorkerGroup
        ? group.slots.filter((slot) => slot.group === group)
        : pool.supervisor.everyone();
    return slots.map(async (slot) => {
      const job = this.copyFor(slot, original);
      job.isCast = isCast;
      return submit(pool, job);
    });
  }

  private broadcasts(): boolean {
    try {
      return this.pool.settings.mode === 'broadcast';
    } catch {
      // The options are bad, and the call itself rejects with the reason.
      return false;
    }
  }
}
