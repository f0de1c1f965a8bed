/** Something that can be waited for, and that may itself wait for other things. */
export interface Awaitable {
  /** Whether it ends, given that what it waits for does. It asks `outlook` about those. */
  canEnd(outlook: Outlook): boolean;
  /** Lets it past the restart, drain or full queue that holds it up, if one does. */
  expedite?(): void;
}

export interface Assumptions {
  /** Restarts, drains and full queues let calls past. */
  readonly givesWay: boolean;
  /** For how long nothing has moved. The longer, the more doubtful waits count, and at `Infinity` all. */
  readonly stuckForMs: number;
}

/** Works out what can end. Nothing does that waits, in the end, for itself. */
export class Outlook implements Assumptions {
  readonly givesWay: boolean;
  readonly stuckForMs: number;
  private readonly free = new Set<Awaitable>();
  private readonly stuck = new Set<Awaitable>();

  constructor({ givesWay, stuckForMs }: Assumptions) {
    this.givesWay = givesWay;
    this.stuckForMs = stuckForMs;
  }

  /** All that is stuck among the roots and what they wait for. */
  findStuck(roots: readonly Awaitable[]): ReadonlySet<Awaitable> {
    // A thing counts as stuck while it is looked at, so each find of a free one can free others.
    for (let known = -1; known < this.free.size;) {
      known = this.free.size;
      this.stuck.clear();
      if (this.countStuck(roots) === 0) return new Set();
    }
    return this.stuck;
  }

  canEnd(thing: Awaitable | undefined): boolean {
    if (thing === undefined || this.free.has(thing)) return true;
    if (this.stuck.has(thing)) return false;
    this.stuck.add(thing);
    if (!thing.canEnd(this)) return false;
    this.stuck.delete(thing);
    this.free.add(thing);
    return true;
  }

  /** Looks at every one, so that `findStuck` is complete. */
  countStuck(things: Iterable<Awaitable> = []): number {
    let count = 0;
    for (const thing of things) if (!this.canEnd(thing)) count++;
    return count;
  }
}
