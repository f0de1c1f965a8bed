const GENERATION = 0;
const LISTENING = 1;

/**
 * Wakes a thread that has run out of work, and costs one atomic load while that thread is awake.
 * The sleeper waits on a generation counter, not on the data's cursor: a ring always changes the
 * counter, so none can slip between the sleeper's last look at the data and its wait.
 */
export class Doorbell {
  private waiting = false;

  constructor(private readonly cells: Int32Array) {}

  ring(): void {
    const { cells } = this;
    if (Atomics.load(cells, LISTENING) === 0 || Atomics.exchange(cells, LISTENING, 0) === 0) return;
    this.wake();
  }

  /** Asks for `onRing` at the next ring. The caller must look for data once more afterwards. */
  listen(onRing: () => void): void {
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
    Atomics.store(cells, LISTENING, 1);
  }

  /** Spares the other side its system call, while this side polls anyway. */
  mute(): void {
    Atomics.store(this.cells, LISTENING, 0);
  }

  /** Ends the wait, listening or not. A wait that never ends would keep its memory for ever. */
  wake(): void {
    Atomics.add(this.cells, GENERATION, 1);
    Atomics.notify(this.cells, GENERATION);
  }
}
