const GENERATION = 0;
const LISTENING = 1;

// What LISTENING holds. A worker that release 0.1.0 bundled takes DOZING for ALERT.
const MUTE = 0;
const ALERT = 1;
const DOZING = 2;

/**
 * Wakes a thread that has run out of work, and costs one atomic load while that thread is awake.
 * The sleeper waits on a generation counter, not on the data's cursor: a ring always changes the
 * counter, so none can slip between the sleeper's last look at the data and its wait.
 */
export class Doorbell {
  private waiting = false;

  constructor(private readonly cells: Int32Array) {}

  /** News that `canWait` does not wake a listener that dozes. */
  ring(canWait = false): void {
    const { cells } = this;
    const listening = Atomics.load(cells, LISTENING);
    if (listening === MUTE || (listening === DOZING && canWait)) return;
    if (Atomics.exchange(cells, LISTENING, MUTE) !== MUTE) this.wake();
  }

  /**
   * Asks for `onRing` at the next ring. The caller must look for data once more afterwards, and if
   * it `dozes`, again a little later.
   */
  listen(onRing: () => void, dozes = false): void {
    const { cells } = this;
    while (!this.waiting) {
      const wait = Atomics.waitAsync(cells, GENERATION, Atomics.load(cells, GENERATION));
      if (!wait.async) continue;
      this.waiting = true;
      void wait.value.then(() => {
        this.waiting = false;
        onRing();
      });
    }
    Atomics.store(cells, LISTENING, dozes ? DOZING : ALERT);
  }

  /** Spares the other side its system call, while this side polls anyway. */
  mute(): void {
    Atomics.store(this.cells, LISTENING, MUTE);
  }

  /** Ends the wait, listening or not. A wait that never ends would keep its memory for ever. */
  wake(): void {
    Atomics.add(this.cells, GENERATION, 1);
    Atomics.notify(this.cells, GENERATION);
  }
}
