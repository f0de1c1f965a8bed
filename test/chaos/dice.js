import { createHash } from 'node:crypto';

/** Seeded choices, by xorshift. Each name gets a sequence of its own. */
export class Dice {
  #state;

  constructor(seed, name) {
    this.#state = createHash('sha256').update(`${seed} ${name}`).digest().readInt32LE() || 1;
  }

  fraction() {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return (this.#state >>> 0) / 2 ** 32;
  }

  chance(probability) {
    return this.fraction() < probability;
  }

  between(least, most) {
    return least + Math.floor(this.fraction() * (most - least + 1));
  }

  pick(choices) {
    return choices[this.between(0, choices.length - 1)];
  }
}
