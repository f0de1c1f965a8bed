import { countAttempt } from '../bullmq/first-attempts.js';
import type { Outcome } from '../format.js';
import { gather } from '../gather.js';
import { refusalCode } from '../link/link.js';
import type { ClaimHolder } from '../serving/claim.js';
import type { NewJob } from '../stored-queue.js';

/** Makes jobs of their own of the calls that leave a pack. Those of one turn are added together. */
export class Leavers {
  private readonly add = gather<NewJob, void>((jobs) =>
    this.holder.patiently(() => this.holder.queue.addAgain(jobs.sort(inCallOrder))),
  );

  constructor(private readonly holder: ClaimHolder) {}

  handBack(job: NewJob): Promise<void> {
    return this.add(job);
  }

  async retry(job: NewJob, delay: number): Promise<void> {
    const { queue } = this.holder;
    await this.addTried(job, undefined);
    // BullMQ counts this delay from the node's own clock.
    const ms = Math.max(Math.ceil(delay + queue.link.clockOffset), 0);
    await this.holder
      .patiently(() =>
        queue.run((backend) =>
          delay === 0 ? backend.promote(job.id) : backend.changeDelay(job.id, ms),
        ),
      )
      .catch((error: unknown) => {
        // It is no longer delayed, as an earlier try of this got through.
        if (refusalCode(error) === undefined) throw error;
      });
  }

  async fail(job: NewJob, outcome: Outcome): Promise<void> {
    await this.addTried(job, JSON.stringify(outcome));
    await this.holder.trimFailed();
  }

  /** It is held back until its attempt is counted. Should this node die in between, it runs again. */
  private async addTried(job: NewJob, failedReason: string | undefined): Promise<void> {
    const { holder } = this;
    const { link } = holder.queue;
    await this.add({ ...job, at: link.now() + link.settings.lock });
    await holder.patiently(() =>
      holder.queue.raw((raw) => countAttempt(raw, job.id, link.now(), failedReason)),
    );
  }
}

function inCallOrder(a: NewJob, b: NewJob): number {
  return a.data.serial! - b.data.serial!;
}
