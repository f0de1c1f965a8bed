import { Alarm } from '../../base/alarm.js';
import { tracesJobs } from '../../pool/channels.js';
import { continueTrace } from '../../tracing/trace-context.js';
import type { Method } from '../../wire/codec.js';
import { ignore } from '../link/session.js';
import type { Claim, ClaimHolder } from '../serving/claim.js';
import type { Runner } from '../serving/runner.js';
import { handleOf } from '../stored-queue.js';
import { aloneOf, type Member, type StoredPack } from './format.js';
import { Leavers } from './leavers.js';
import { MemberTask, type MemberOwner } from './member-task.js';

/** How soon a pack that is still running is rewritten without the calls that have ended. */
const SHRINK_MS = 50;

export interface PackHolder extends ClaimHolder {
  /** Changes the number of calls that the runner is taken to have. */
  weigh(calls: number): void;
}

/**
 * A pack that this node has taken. A call that succeeds ends inside it, and any other leaves it as a
 * job of its own. The pack's job ends once the server knows how each of them did.
 */
export class OpenPack implements MemberOwner {
  readonly leavers: Leavers;
  private readonly unrecorded: Set<Member>;
  private storedSize: number;
  private hasLostOne = false;
  private readonly shrinking = new Alarm(SHRINK_MS, () => this.shrink());

  constructor(
    readonly holder: PackHolder,
    private readonly claim: Claim,
    readonly pack: StoredPack,
  ) {
    this.leavers = new Leavers(holder);
    this.unrecorded = new Set(pack.calls);
    this.storedSize = pack.calls.length;
  }

  /** With `mayRun` false, all of its calls leave. */
  start(methods: readonly Method[], runner: Runner, mayRun: boolean): void {
    const { calls } = this.pack;
    // The claim has counted as one.
    this.holder.weigh(calls.length - 1);
    if (calls.length === 0) return this.close();
    const indexes = new Map(methods.map(({ name }, index) => [name, index]));
    for (const member of calls) {
      const task = new MemberTask(this, member);
      const method = indexes.get(member[0]);
      if (!mayRun || method === undefined) task.handBack();
      else this.run(task, method, runner);
    }
  }

  alone(member: Member): ReturnType<typeof aloneOf> {
    return aloneOf(this.pack, member, this.claim.stored);
  }

  end(member: Member, record: Promise<unknown> | undefined): void {
    this.holder.weigh(-1);
    if (record === undefined) return this.recorded(member);
    record.then(
      () => this.recorded(member),
      () => {
        this.hasLostOne = true;
        this.recorded(member);
      },
    );
  }

  private run(task: MemberTask, method: number, runner: Runner): void {
    try {
      if (!tracesJobs) return runner.run(task, method);
      continueTrace(task.terms.trace ?? {}, () => runner.run(task, method));
    } catch (error) {
      task.fail(error);
    }
  }

  private recorded(member: Member): void {
    this.unrecorded.delete(member);
    if (this.unrecorded.size === 0) this.close();
  }

  private close(): void {
    this.shrinking.cancel();
    this.holder.weigh(1);
    if (this.hasLostOne) this.claim.handBack();
    else this.claim.discard();
  }

  /** Then the counts show a slow call alone, and the death of this node repeats no other. */
  private shrink(): void {
    const { unrecorded, claim } = this;
    this.shrinking.restart(SHRINK_MS);
    if (this.hasLostOne || unrecorded.size === this.storedSize) return;
    this.storedSize = unrecorded.size;
    this.holder.queue
      .run((backend) => {
        if (this.hasLostOne) return Promise.resolve();
        return backend.updateData(handleOf(claim.storedId), {
          ...this.pack,
          calls: [...unrecorded],
        });
      })
      .catch(ignore);
  }
}
