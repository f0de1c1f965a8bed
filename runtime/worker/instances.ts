import type { StopReason } from '../base/context.js';
import type { Opening } from '../wire/messages.js';
import { pack, unpack, type Packed } from '../wire/postable.js';
import type { Rules } from '../wire/payload.js';
import { assertCurrent, createWorker, type AnyDispatcher } from './dispatcher.js';
import { Instance } from './instance.js';
import type { Outbox } from './outbox.js';
import type { StoredInstance } from './stored-states.js';

/** The instances that live on one host, from their construction to their end. */
export class Instances {
  /** Known from the first `ready` on, which is before any job arrives. */
  dispatcher!: AnyDispatcher;
  /** A seat has no instance while the class loads. */
  private readonly instances = new Map<number, Instance | undefined>();
  /** Most hosts have one instance, so most jobs need no look-up. */
  private recent: Instance | undefined;
  private loading: Promise<AnyDispatcher> | undefined;
  private readonly checked = new Set<AnyDispatcher>();

  constructor(
    private readonly outbox: Outbox,
    private readonly load: () => Promise<AnyDispatcher>,
    private readonly rules: Rules,
  ) {}

  get(seat: number): Instance | undefined {
    if (this.recent?.seat !== seat) this.recent = this.instances.get(seat);
    return this.recent;
  }

  async open(opening: Opening): Promise<void> {
    const { seat, index, id = '', args, endpoint, snapshot, stored } = opening;
    const { outbox } = this;
    let stage: 'load' | 'init' = 'load';
    this.instances.set(seat, undefined);
    try {
      this.dispatcher = await (this.loading ??= this.load());
      if (!this.instances.has(seat)) return;
      stage = 'init';
      const context = { index, id, args, endpoint, disconnected: this.disconnector(seat) };
      const own = this.dispatcher.classes?.[opening.classIndex!] ?? this.dispatcher;
      const worker = own.Class ? new own.Class() : await createWorker(own, context);
      if (!this.instances.has(seat)) return;
      const Stored = this.dispatcher.states as typeof StoredInstance;
      const instance = stored
        ? new Stored(seat, worker, stored.state, this.rules)
        : new Instance(seat, worker);
      if (!this.checked.has(own)) {
        stage = 'load';
        assertCurrent(own, instance.worker);
        this.checked.add(own);
        stage = 'init';
      }
      this.instances.set(seat, instance);
      const saved =
        snapshot && outbox.copies ? { value: unpack(snapshot.value as Packed) } : snapshot;
      await instance.start(context, saved);
      outbox.report({ type: 'ready', seat, hasOnError: instance.worker.onError !== undefined });
    } catch (error) {
      this.drop(seat);
      outbox.report({ type: 'startFailed', seat, stage, error: outbox.sendable(error) });
    }
  }

  async save(seat: number): Promise<void> {
    const { outbox } = this;
    try {
      const { value } = await this.instances.get(seat)!.save(outbox.copies);
      const snapshot = outbox.copies ? pack(value, this.rules) : value;
      outbox.report({ type: 'saved', seat, snapshot });
    } catch (error) {
      outbox.report({ type: 'saveFailed', seat, error: outbox.sendable(error) });
    }
  }

  async close(seat: number, reason: StopReason): Promise<void> {
    const { outbox } = this;
    try {
      await this.instances.get(seat)?.worker.onStop?.(reason);
    } catch (error) {
      outbox.report({ type: 'stopFailed', seat, error: outbox.sendable(error) });
    }
    this.drop(seat);
    outbox.report({ type: 'closed', seat });
  }

  evict(seat: number): void {
    const instance = this.instances.get(seat);
    if (instance) instance.state = 'evicted';
    this.drop(seat);
    this.outbox.report({ type: 'evicted', seat });
  }

  evictAll(): void {
    for (const seat of [...this.instances.keys()]) this.evict(seat);
  }

  private disconnector(seat: number): (error?: unknown) => void {
    return (error) => {
      const instance = this.instances.get(seat);
      // Jobs that were sent ahead go back, and are not spent on a dead connection.
      if (instance?.state === 'serving') instance.state = 'retiring';
      this.outbox.report({ type: 'disconnected', seat, error: this.outbox.sendable(error) });
    };
  }

  private drop(seat: number): void {
    this.instances.delete(seat);
    this.recent = undefined;
  }
}
