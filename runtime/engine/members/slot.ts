import type { MemberNames, WorkerEvent } from '../../base/events.js';
import { mergeArgs } from '../../kinds/factory/args.js';
import type { MemberClass } from '../../kinds/factory/classes.js';
import type { Job } from '../../pool/job.js';
import { Slot, type SlotSupervisor } from '../../pool/slot.js';
import type { Opening, SeatMessage } from '../../wire/messages.js';
import { unpack, type Packed } from '../format.js';
import { nameIn, namesOf, readRecord, writeRecord, type MemberAddress } from './address.js';

export interface StoredSlotOwner extends SlotSupervisor {
  readonly settings: SlotSupervisor['settings'] & { readonly args?: unknown };
  /** Whether the slot's next instance is to start as soon as this one has ended. */
  renews(slot: StoredSlot): boolean;
  /** An attempt has ended, and the slot's `record` is what it has left. */
  worked(slot: StoredSlot): void;
  removeIfUnused(slot: StoredSlot): void;
}

const SAVES_STATE = { savesState: true };
/** The jobs that may have brought `args`. */
const callers = new WeakMap<Job, MemberAddress>();

/**
 * A stored member, while this node has calls or an instance for it. The instance is only a cache of
 * the `record`: whenever the two may differ, it is replaced before the next job.
 */
export class StoredSlot extends Slot {
  declare readonly supervisor: StoredSlotOwner;
  readonly line: string;
  private readonly names: MemberNames;
  private startArgs: Packed | undefined = undefined;
  private hasRetired = false;

  constructor(
    supervisor: StoredSlotOwner,
    index: number,
    private readonly memberClass: MemberClass,
    address: MemberAddress,
    public record: string | undefined,
  ) {
    super(supervisor, undefined, index, undefined);
    this.line = address.key;
    this.names = namesOf(address);
  }

  override get label(): string {
    return `Member ${JSON.stringify(this.names.member)} of ${this.supervisor.name}`;
  }

  override get memberNames(): MemberNames {
    return this.names;
  }

  override get event(): Omit<WorkerEvent, 'name'> {
    return { worker: this.index, ...this.names };
  }

  /** What `rateLimit.perKey` counts by. */
  get identity(): string {
    return this.line;
  }

  /** Has a job that is pinned here save the state. */
  adopt(job: Job, address: MemberAddress): void {
    const { more } = job;
    if (address.member !== undefined) callers.set(job, address);
    more.forWorker = SAVES_STATE;
    more.onAttemptEnd = (hasSucceeded) =>
      this.endAttempt(hasSucceeded ? more.savedState : undefined);
  }

  /** Another node may have changed the member since its last call here. */
  refresh(record: string | undefined): void {
    if (record === this.record) return;
    this.record = record;
    this.leave(record === undefined ? 'stop' : 'recycle');
  }

  override receive(message: SeatMessage): void {
    if (message.type === 'retiring' && message.reason === 'retire') this.hasRetired = true;
    if (message.type !== 'closed' || !this.supervisor.renews(this)) return super.receive(message);
    // A thread ends with its last member, and a failed call is not worth a new one.
    const host = this.host!;
    host.isReserved = true;
    super.receive(message);
    host.isReserved = false;
  }

  override unpinned(): void {
    this.supervisor.removeIfUnused(this);
  }

  protected override opening(): Omit<Opening, 'type' | 'seat'> {
    const record = this.record === undefined ? undefined : readRecord(this.record);
    const first = this.queue?.peek();
    const caller = first && callers.get(first);
    this.startArgs = record ? record.args : caller && nameIn(caller).args;
    this.hasRetired = false;
    return {
      ...super.opening(),
      id: this.names.member!,
      classIndex: this.memberClass.index,
      // The declaration's `args` may hold secrets, and so are never stored.
      args: mergeArgs(this.supervisor.settings.args, this.startArgs && unpack(this.startArgs)),
      stored: { state: record?.state },
    };
  }

  private endAttempt(state: string | undefined): void {
    if (state === undefined) this.leave('recycle');
    else this.record = this.hasRetired ? undefined : writeRecord({ args: this.startArgs, state });
    this.supervisor.worked(this);
  }
}
