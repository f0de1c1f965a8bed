import type { CallOptions } from '../options/types.js';
import { URGENT } from '../pool/plan.js';
import type { Slot } from '../pool/slot.js';
import { Team } from '../pool/team.js';
import { PoolSender, submit } from './sender.js';
import type { Binder } from './view.js';

/** Calls every worker that the sender could reach, ahead of queued jobs. */
function callEach(
  sender: PoolSender,
  method: number,
  args: unknown[],
  isCast: boolean,
): Promise<unknown>[] {
  const { pool } = sender;
  const team = sender.destination();
  const original = pool.createJob(sender.plan(method).with(sender.options, URGENT), args, team);
  // One snapshot serves them all, so none may move its buffers or give its blocks back.
  if (original.attachments)
    Object.assign(original.attachments, { moved: false, blocks: undefined });
  const slots: Slot[] =
    team instanceof Team ? team.slots.filter((slot) => slot.team === team) : pool.crew.everyone();
  return slots.map(async (slot) => {
    const job = pool.copyJob(original, slot);
    job.isCast = isCast;
    return submit(pool, job);
  });
}

async function callAll(sender: PoolSender, method: number, args: unknown[]): Promise<unknown> {
  // A pool with endpoints does not know its workers until it has started.
  if (sender.pool.crew.slots.size === 0) await sender.pool.whenPrepared();
  return Promise.allSettled(callEach(sender, method, args, false));
}

export const bindAll: Binder<PoolSender> = (sender, index, { stream }) =>
  stream ? undefined : (...args: unknown[]) => callAll(sender, index, args);

/** Sends to a pool or a factory group. Under `mode: broadcast`, each call acts as `$all`. */
export class RoutingSender extends PoolSender {
  override call(method: number, args: unknown[]): Promise<unknown> {
    return this.broadcasts() ? callAll(this, method, args) : super.call(method, args);
  }

  override cast(method: number, args: unknown[]): Promise<unknown> {
    return this.broadcasts() ? this.castAll(method, args) : super.cast(method, args);
  }

  override with(options: CallOptions): RoutingSender {
    return new RoutingSender(this.child, this.pin, super.with(options).options);
  }

  private async castAll(method: number, args: unknown[]): Promise<void> {
    await Promise.all(callEach(this, method, args, true));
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
