import { setImmediate } from 'node:timers';
import { partialInputs, type PartialInput } from '../base/time-limit.js';
import type { Decoding } from '../wire/decoding.js';

/** How long all hosts together may decode in one turn of the event loop. */
const SLICE_MS = 2;

interface Reply {
  /** It counts as input that is still arriving, so no time limit ends work that has ended in time. */
  readonly input: PartialInput;
  readonly decoding: Decoding;
  deliver(): void;
}

/** The backlogs that hold anything, in the order of their turns. */
const waiting = new Set<Backlog>();
let isBooked = false;

/** One host's large replies, which are decoded in slices, and all that it said after them. */
export class Backlog {
  isEmpty = true;
  private readonly replies = new Set<Reply>();

  /** `input` is what stood for the reply while it arrived. Time limits may be waiting for that one. */
  add(decoding: Decoding, deliver: () => void, input: PartialInput = { heardAt: 0 }): void {
    input.heardAt = Infinity;
    this.replies.add({ decoding, deliver, input });
    this.isEmpty = false;
    partialInputs.add(input);
    waiting.add(this);
    bookTurn();
  }

  /** Decodes and delivers in order, until the clock reads `end`. */
  work(end: number): void {
    for (const reply of this.replies) {
      const [first] = waiting;
      if (first !== this && !reply.decoding.isDone && end < Infinity) return;
      do if (performance.now() > end) return;
      while (!reply.decoding.step());
      this.replies.delete(reply);
      this.isEmpty = this.replies.size === 0;
      partialInputs.delete(reply.input);
      // Turns change only between replies, as two half-made values cost the collector much more.
      waiting.delete(this);
      if (!this.isEmpty) waiting.add(this);
      reply.deliver();
    }
  }
}

function bookTurn(): void {
  if (!isBooked) setImmediate(takeTurn);
  isBooked = true;
}

function takeTurn(): void {
  isBooked = false;
  const [first] = waiting;
  try {
    first?.work(performance.now() + SLICE_MS);
  } finally {
    if (waiting.size > 0) bookTurn();
  }
}
