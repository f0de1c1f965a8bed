import { setImmediate, setTimeout } from 'node:timers';
import { Alarm } from './alarm.js';

/** A message of which only a part has been read. `heardAt` is when its last bytes came. */
export interface PartialInput {
  heardAt: number;
}

export const partialInputs = new Set<PartialInput>();

/** A sender that stops for this long in the middle of a message is not waited for. */
const STALLED_INPUT_MS = 1000;
/** A limit that is held looks again no sooner than this. */
const HELD_MS = 250;

/**
 * Ends work that is late, and never work that ended in time. After the app's thread has been busy,
 * timers fire before the replies that came meanwhile are read, so a limit that is due reads first.
 */
export class TimeLimit {
  protected due: number;
  /** Absent once it is cancelled. */
  private alarm: Alarm | undefined;
  private wasHeld = false;

  /** While it `isHeld` it does not expire, and afterwards it gives its whole time again. */
  constructor(
    private readonly ms: number,
    private readonly expire: () => void,
    private readonly isHeld?: () => boolean,
  ) {
    this.due = performance.now() + ms;
    this.alarm = new Alarm(ms, () => this.look());
  }

  cancel(): void {
    this.alarm?.cancel();
    this.alarm = undefined;
  }

  /** For how much longer the limit does not expire, as far as is known now. */
  protected remainingMs(): number {
    return this.due - performance.now();
  }

  private look(): void {
    const remaining = this.remainingMs();
    if (remaining > 0) return this.alarm!.restart(remaining);
    const { due } = this;
    afterInput(() => {
      if (this.alarm === undefined) return;
      const { wasHeld } = this;
      this.wasHeld = this.isHeld?.() ?? false;
      if (wasHeld || this.wasHeld) this.due = performance.now() + Math.max(this.ms, HELD_MS);
      if (this.due !== due) return this.look();
      this.cancel();
      this.expire();
    });
  }
}

/**
 * Acts once the replies that have arrived are read. That takes one turn of the event loop, or more
 * for a message that is too large for its pipe.
 */
export function afterInput(act: () => void, awaited?: PartialInput[]): void {
  setImmediate(() => {
    const stalledBefore = performance.now() - STALLED_INPUT_MS;
    const arriving = (awaited ?? [...partialInputs]).filter(
      (input) => partialInputs.has(input) && input.heardAt > stalledBefore,
    );
    if (arriving.length === 0) act();
    else setTimeout(() => afterInput(act, arriving), 1).unref();
  });
}
