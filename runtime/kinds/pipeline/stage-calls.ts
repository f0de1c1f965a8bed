import type { Child } from '../../app/child.js';
import type { LocalSender } from '../../clients/local-sender.js';
import type { Sender } from '../../clients/sender.js';
import { SENDER, type View } from '../../clients/view.js';
import type { Job } from '../../pool/job.js';
import type { Pool } from '../../pool/pool.js';

/** A stage's jobs are known by the options that it made them with. */
const ofStages = new WeakSet<object>();

/** That of the client which users have, with the options of a stage's calls. */
export function senderFor(child: Child, { settings, supervisor }: Pool): Sender {
  const sender = (child.client as View)[SENDER].with({ force: true });
  if (child.definition.isDistributable) return sender;
  const local = sender as LocalSender;
  ofStages.add(local.options!);
  if (settings.mode !== 'next-available') return local;
  // That mode refuses a call when other callers have the workers, unless the call names one.
  const [group] = supervisor.groups();
  return local.pinnedTo(() => group!.slots[group!.leastBusy()] ?? group!);
}

export function isOfStage({ plan: { call } }: Job): boolean {
  return call !== undefined && ofStages.has(call);
}

/** A signal would do the same, at a cost to every call. Distributed jobs stay where they are. */
export function cancelCalls(sender: Sender, pool: Pool, reason: Error): void {
  const { options } = sender as Partial<LocalSender>;
  if (options === undefined) return;
  for (const job of pool.unfinishedJobs()) if (job.plan.call === options) pool.cancel(job, reason);
}
