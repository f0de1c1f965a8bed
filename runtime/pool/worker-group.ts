import { PoolgenError } from '../base/errors.js';
import { Destination } from './destination.js';
import { Slot } from './slot.js';

let lastId = 0;

/** Workers that a call is routed over: a pool's, one endpoint's, or one factory group's. */
export class WorkerGroup extends Destination {
  readonly id = ++lastId;
  /** In index order. A slot that has gone may stay, so that the others keep their places. */
  slots: Slot[] = [];
  /** How many of them have not gone. */
  present = 0;
  /** The index that round-robin picked last. */
  turn = -1;
  /** What ended the last worker that was not restarted. */
  lastLoss: Error | undefined;

  constructor(readonly poolName: string) {
    super(0);
  }

  override get keyScope(): string {
    return `${this.id}`;
  }

  /** Has the last word on where a job goes. */
  confirm(choice: Destination): Destination {
    return choice;
  }

  /** The first index at or after this one whose worker has not gone. */
  presentFrom(index: number): number {
    const { slots } = this;
    while (slots[index]!.state === 'gone') index = (index + 1) % slots.length;
    return index;
  }

  /** Returns -1 when every worker is excluded. */
  leastBusy(excluded?: readonly Slot[]): number {
    let best = -1;
    let lowest = Infinity;
    for (let index = 0; index < this.slots.length && lowest > 0; index++) {
      const slot = this.slots[index]!;
      // Between equal loads, a worker that is up beats one that would have to start.
      const load = slot.busyness + (slot.state === 'ready' ? 0 : 0.5);
      if (load >= lowest || slot.state === 'gone' || excluded?.includes(slot)) continue;
      best = index;
      lowest = load;
    }
    return best;
  }

  /** Starts as many dormant workers as the queue needs. */
  wake(): void {
    let unserved = this.waiting;
    for (const slot of this.slots) if (slot.state === 'starting') unserved -= slot.capacity;
    this.wakeFor(unserved);
  }

  /** Starts dormant workers for this many jobs, those that have state to restore first. */
  wakeFor(unserved: number): void {
    for (const dormant of ['asleep', 'vacant']) {
      for (const slot of this.slots) {
        if (unserved <= 0) return;
        if (slot.state !== dormant) continue;
        slot.start();
        unserved -= slot.capacity;
      }
    }
  }

  emptyError(): PoolgenError {
    const message = `${this.poolName} has no worker left for this call`;
    return this.lastLoss
      ? new PoolgenError('POOLGEN_WORKER_CRASHED', message, { cause: this.lastLoss })
      : new PoolgenError('POOLGEN_STOPPED', message);
  }
}

/** The workers that take jobs from a group's or a slot's queue. */
export function slotsOf(destination: Destination): readonly Slot[] {
  if (destination instanceof WorkerGroup) return destination.slots;
  return destination instanceof Slot ? [destination] : [];
}
