// Blocks the app's thread now and then, and checks that no finished work is condemned for it.
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

/** The witness may be dead, or have no core to run on. */
const PATIENCE_MS = 100;

const createCell = () => new Int32Array(new SharedArrayBuffer(4));

export class Stalls {
  count = 0;
  /** Those in which a job was seen to end, and its deadline to pass. */
  witnessed = 0;
  blockedMs = 0;

  constructor(witness, dice, book) {
    Object.assign(this, { witness, dice, book });
  }

  async until(end) {
    let isOver = false;
    void end.then(() => (isOver = true));
    while (!isOver) {
      await this.#stall(this.dice.pick([2, 10, 30, 60]));
      await sleep(this.dice.between(50, 500));
    }
  }

  async #stall(ms) {
    const cell = createCell();
    const { witness } = this;
    const codeOf = (call) =>
      call.then(
        () => undefined,
        (error) => error.code,
      );
    if (await codeOf(witness.testify(createCell()))) return;
    // In one turn, so that no timer comes between the call and the block.
    const [[outcome], hasEnded] = await Promise.all([
      nextTurn().then(() => [codeOf(witness.$with({ deadline: ms }).testify(cell))]),
      nextTurn().then(() => this.#block(cell, ms)),
    ]);
    const code = await outcome;
    this.count++;
    if (!hasEnded) return;
    this.witnessed++;
    this.book.expect(code === undefined, () => `A job that had ended failed with ${code}`);
  }

  #block(cell, ms) {
    const since = performance.now();
    const hasEnded = Atomics.wait(cell, 0, 0, PATIENCE_MS) !== 'timed-out';
    Atomics.wait(createCell(), 0, 0, ms + 1);
    this.blockedMs += performance.now() - since;
    return hasEnded;
  }
}
