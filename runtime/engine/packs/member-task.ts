import type { PoolgenError } from '../../base/errors.js';
import type { CallSettings } from '../../options/call.js';
import { callId, failureOf, packAs, packCall, sizeOf, unpack } from '../format.js';
import { VERSION, versionFor, type Outcome, type Terms } from '../format.js';
import { reportFailure } from '../serving/report.js';
import type { ClaimHolder } from '../serving/claim.js';
import type { Task } from '../serving/runner.js';
import type { NewJob } from '../stored-queue.js';
import type { Member, StoredPack } from './format.js';
import type { Leavers } from './leavers.js';

const NO_TERMS: Terms = {};

export interface MemberOwner {
  readonly holder: ClaimHolder;
  readonly pack: StoredPack;
  readonly leavers: Leavers;
  alone(member: Member): NewJob;
  /** The call has ended. `record` settles once the server knows, and rejects if it could not be told. */
  end(member: Member, record: Promise<unknown> | undefined): void;
}

/** One call of a pack, on its first attempt. */
export class MemberTask implements Task {
  readonly attempt = 1;
  readonly id: string;
  private readTerms: Terms | undefined;

  constructor(
    private readonly owner: MemberOwner,
    private readonly member: Member,
  ) {
    this.id = callId(owner.pack.node, member[1]);
  }

  get method(): string {
    return this.member[0];
  }

  get terms(): Terms {
    const packed = this.member[4];
    return packed === undefined ? NO_TERMS : (this.readTerms ??= unpack(packed) as Terms);
  }

  private get wantsReply(): boolean {
    return this.member[3] === 1;
  }

  private get label(): string {
    return `${this.owner.holder.child.name}.${this.method}`;
  }

  readArgs(): unknown[] {
    return unpack(this.member[2]) as unknown[];
  }

  callSettings(): CallSettings {
    const { id } = this;
    const { attempt } = this.terms;
    return attempt ? { id, force: true, attempt } : { id, force: true };
  }

  succeed(value: unknown): void {
    const { owner, member } = this;
    if (!this.wantsReply) return owner.end(member, undefined);
    const { rules, queue } = owner.holder;
    let outcome: Outcome;
    try {
      const what = `The result of ${this.label}`;
      outcome = { v: VERSION, value: packAs(what, value, rules) };
      queue.link.assertFits(sizeOf(outcome), what);
    } catch (error) {
      return this.fail(error);
    }
    if (owner.holder.mailer.sendHere(owner.pack.node, member[1], outcome)) {
      return owner.end(member, undefined);
    }
    owner.end(member, this.orTooLarge(this.reply(outcome)));
  }

  fail(error: unknown): void {
    const { owner } = this;
    if (error !== undefined && error === owner.holder.owner.interruption) return this.handBack();
    owner.end(this.member, this.orTooLarge(this.recordFailure(error)));
  }

  retry(delay: number, args?: unknown[]): void {
    const { owner, member } = this;
    let job = owner.alone(member);
    try {
      const changed =
        args && packCall(`A changed argument of ${this.label}`, args, owner.holder.rules);
      if (changed)
        job = { ...job, data: { ...job.data, v: versionFor(changed), args: changed.args } };
    } catch (error) {
      return this.fail(error);
    }
    owner.end(member, this.orTooLarge(owner.leavers.retry(job, delay)));
  }

  handBack(): void {
    const { owner, member } = this;
    owner.end(member, owner.leavers.handBack(owner.alone(member)));
  }

  private orTooLarge(record: Promise<unknown>): Promise<unknown> {
    return record.catch((error: PoolgenError) => {
      if (error.code !== 'POOLGEN_TOO_LARGE') throw error;
      return this.recordFailure(error);
    });
  }

  private async recordFailure(error: unknown): Promise<void> {
    const { holder, leavers } = this.owner;
    const outcome = failureOf(error);
    holder.queue.link.assertFits(sizeOf(outcome), `The error of ${this.label}`);
    if (!holder.owner.removals.has(error as object)) {
      await leavers.fail(this.owner.alone(this.member), outcome);
    }
    if (this.wantsReply) await this.reply(outcome);
    else reportFailure(holder.child, this, error);
  }

  private reply(outcome: Outcome): Promise<unknown> {
    const { holder, pack } = this.owner;
    return holder.patiently(() => holder.mailer.send(pack.node, this.member[1], outcome));
  }
}
