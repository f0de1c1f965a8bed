import type { Child } from '../../app/child.js';
import type { MemberNames } from '../../base/events.js';
import { LocalSender } from '../../clients/local-sender.js';
import { checkCall, type CallSettings } from '../../options/call.js';
import type { CallOptions } from '../../options/types.js';
import { Destination } from '../../pool/destination.js';
import type { Job } from '../../pool/job.js';
import type { Plan } from '../../pool/plan.js';
import type { Pool } from '../../pool/pool.js';
import { namesOf, type MemberAddress } from './address.js';
import { DELETE } from './deletion.js';
import type { MembersInMemory } from './memory.js';
import type { StoredMembers } from './supervisor.js';

/** Where a `$delete()` waits for its turn. It needs no worker. */
class Eraser extends Destination {
  constructor(
    readonly memberNames: MemberNames,
    private readonly erase: () => void,
  ) {
    super(1);
  }

  /** Not at once, since the pool is in the middle of a dispatch. */
  override serve(): void {
    queueMicrotask(() => this.waiting > 0 && this.erase());
  }
}

/** With no engine, sends a stored member's calls to the pool of this process. */
export class LocalMemberSender extends LocalSender {
  constructor(
    child: Child,
    private readonly address: () => MemberAddress,
    options: CallSettings | undefined,
  ) {
    super(child, undefined, options);
  }

  override with(options: CallOptions): this {
    const checked = checkCall(this.definition, options, this.options);
    return new LocalMemberSender(this.child, this.address, checked) as this;
  }

  override createJob(method: number, args: unknown[]): Job {
    const service = this.child.service as MembersInMemory;
    const [asked, address] = [this.plan(method), this.address()];
    const { at, ...call } = asked.call ?? {};
    const now = Date.now();
    const due = at ?? now + (call.delay ?? 0);
    const isTimer = due > now;
    const plan = isTimer ? asked.with({ ...call, delay: Infinity }) : asked;
    service.releaseDue(address.key);
    const job =
      plan.method === DELETE
        ? createDeletion(service, plan, address)
        : createCall(service.pool, plan, args, address);
    job.more.key = { value: address.key, text: address.key };
    if (isTimer) service.addTimer(address.key, { job, due, isOwn: !!address.isOwn });
    return job;
  }
}

function createCall(
  pool: Pool<StoredMembers>,
  plan: Plan,
  args: unknown[],
  address: MemberAddress,
): Job {
  const slot = pool.supervisor.slotFor(address);
  try {
    const job = pool.createJob(plan, args, slot);
    slot.adopt(job, address);
    return job;
  } catch (error) {
    pool.supervisor.removeIfUnused(slot);
    throw error;
  }
}

function createDeletion(service: MembersInMemory, plan: Plan, address: MemberAddress): Job {
  const job = service.pool.createJob(
    plan,
    [],
    new Eraser(namesOf(address), () => service.erase(address.key, job)),
  );
  return job;
}
