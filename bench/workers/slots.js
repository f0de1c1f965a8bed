import { Chunk, decode, emptyPayload, encodeTransient } from 'poolgen/runtime/worker';

const SLOTS = 1024;
const SLOT_WORDS = 128;
/** The cursor has a cache line to itself. */
const HEAD_WORDS = 32;
const RULES = { flat: true, maxBytes: (SLOT_WORDS - 1) * 4, maxDepth: 100 };

/** Spinning pays only while calls come one at a time. Under load it takes a core from the work. */
export const spinsAfter = (batch) => (batch === 1 ? 5000 : 0);

const payload = emptyPayload();

/** A one-way ring of equal slots. Its user must keep fewer than `SLOTS` messages in flight. */
export class Slots {
  #chunk;
  #position = 0;
  #published = 0;

  constructor(buffer = new SharedArrayBuffer((HEAD_WORDS + SLOTS * SLOT_WORDS) * 4)) {
    this.buffer = buffer;
    this.#chunk = new Chunk(buffer);
  }

  get #slot() {
    return HEAD_WORDS + (this.#position % SLOTS) * SLOT_WORDS;
  }

  get ready() {
    if (this.#published === this.#position) this.#published = Atomics.load(this.#chunk.words, 0);
    return this.#published !== this.#position;
  }

  /** The id of the next message's method. */
  get method() {
    return this.#chunk.words[this.#slot];
  }

  write(method, codec, value) {
    encodeTransient(payload, codec, value, RULES);
    const { words } = this.#chunk;
    const source = payload.chunk.words;
    let at = this.#slot;
    words[at++] = method;
    for (let i = payload.start / 4; i < payload.end / 4; i++) words[at++] = source[i];
    this.#position++;
  }

  /** Shows the reader what has been written. */
  publish() {
    Atomics.store(this.#chunk.words, 0, this.#position);
  }

  read(codec) {
    const value = decode(this.#chunk, (this.#slot + 1) * 4, codec, undefined);
    this.#position++;
    return value;
  }
}

/** Lets one reader sleep until any of its rings has a message. */
export class Bell {
  constructor(words = new Int32Array(new SharedArrayBuffer(4))) {
    this.words = words;
  }

  ring() {
    if (Atomics.load(this.words, 0) === 0) return;
    Atomics.store(this.words, 0, 0);
    Atomics.notify(this.words, 0);
  }

  /** Spins, then sleeps by `wait`, which is `Atomics.wait` or `Atomics.waitAsync`. */
  until(isReady, wait, spins) {
    for (let i = 0; i < spins; i++) if (isReady()) return undefined;
    Atomics.store(this.words, 0, 1);
    return isReady() ? undefined : wait(this.words, 0, 1);
  }
}
