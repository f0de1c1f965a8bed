import type { MemberNames } from '../../base/events.js';
import type { Job } from '../../pool/job.js';
import type { Pool } from '../../pool/pool.js';
import { timersBefore } from '../bullmq/lines.js';
import type { Address } from '../format.js';
import { orUndefined } from '../listing.js';
import type { EngineService } from '../service.js';
import { PoolRunner } from '../serving/pool-runner.js';
import type { StoredTask } from '../serving/runner.js';
import { namesOf, type MemberAddress } from './address.js';
import { DELETE, timerRemoved } from './deletion.js';
import type { StoredMembers } from './supervisor.js';

/** Runs each call on an instance that has the state which came with it. */
export class MemberRunner extends PoolRunner {
  declare protected readonly pool: Pool<StoredMembers>;

  constructor(private readonly service: EngineService) {
    super(service.pool);
  }

  methodOf({ data: { key }, method }: StoredTask): number {
    const { supervisor, plans } = this.pool;
    const memberClass = key === undefined ? undefined : supervisor.classOf(key);
    if (!memberClass) return -1;
    if (method === DELETE.name) return plans.length - 1;
    const index = memberClass.methods.findIndex(({ name }) => name === method);
    return index < 0 ? -1 : memberClass.offset + index;
  }

  namesOf(address: Address): MemberNames | undefined {
    return orUndefined(() => namesOf(address as MemberAddress));
  }

  override run(task: StoredTask, method: number): void {
    const { supervisor } = this.pool;
    const address = task.data as MemberAddress;
    if (task.method === DELETE.name) return void this.erase(task, address.key);
    const slot = supervisor.slotFor(address);
    const end = {
      succeed(value: unknown): void {
        task.state = slot.record;
        task.succeed(value);
      },
      fail: (error: unknown): void => task.fail(error),
    };
    const equip = (job: Job): void => {
      slot.adopt(job, address);
      // The engine keeps the order, so the pool need not.
      job.more.key = undefined;
    };
    try {
      slot.refresh(task.state);
      this.submit(task, method, end, equip, slot);
    } finally {
      supervisor.removeIfUnused(slot);
    }
  }

  /** The timers go first, since that can be repeated and the deletion's commit cannot. */
  private async erase(task: StoredTask, line: string): Promise<void> {
    const { service } = this;
    try {
      const timers = await service.queue.raw((raw) => timersBefore(raw, line, task.storedId));
      await Promise.all(timers.map((id) => service.cancelStored(id, timerRemoved(this.pool.name))));
    } catch {
      return task.handBack();
    }
    this.pool.supervisor.erase(line);
    task.state = undefined;
    task.succeed(undefined);
  }
}
