// What callers do. A story has one number, and at most one id, which all its calls share.
import { setTimeout as sleep } from 'node:timers/promises';

/** A pool's method or a batcher's `push`, on either of two calling apps. */
class Target {
  constructor(story, dice, [name, method]) {
    this.story = story;
    this.name = name;
    this.method = method;
    this.args =
      method === 'push' || method === 'fail'
        ? [story.number]
        : [story.number, dice.pick([0, 0, 5, 60])];
  }

  call(app, options) {
    return this.story.call(this.#client(app, options)[this.method](...this.args));
  }

  cast(app, options) {
    return this.story.cast(this.#client(app, options).$cast[this.method](...this.args));
  }

  #client({ clients }, options) {
    return options ? clients[this.name].$with(options) : clients[this.name];
  }
}

/** Aborts within the time that a job waits or runs. */
const giveUp = (dice) =>
  dice.chance(0.5)
    ? { signal: AbortSignal.timeout(dice.between(0, 80)) }
    : { deadline: dice.between(1, 80) };

const STORIES = {
  async casts({ target, one }) {
    await target.cast(one);
  },

  async calls({ target, one }) {
    await target.call(one);
  },

  async duplicates({ target, one, other, id, dice }) {
    await Promise.all([
      target.cast(one, { id }),
      target[dice.pick(['call', 'cast'])](other, { id }),
    ]);
  },

  async 'an id again, after an abort or a deadline'({ target, one, other, id, dice }) {
    await target.call(one, { id, ...giveUp(dice) });
    await target.cast(dice.pick([one, other]), { id });
  },

  async 'a duplicate whose first caller gives up'({ target, one, other, id, dice }) {
    const first = target.call(one, { id, ...giveUp(dice) });
    await sleep(dice.between(0, 30));
    await Promise.all([first, target.cast(other, { id })]);
  },

  async 'a duplicate that gives up'({ target, one, other, id, dice }) {
    await Promise.all([target.cast(one, { id }), target.call(other, { id, ...giveUp(dice) })]);
  },

  async 'casts with a deadline'({ target, one, dice }) {
    await target.cast(one, { deadline: dice.chance(0.1) ? dice.between(50, 3000) : '1h' });
  },

  async 'delays and retries'({ story, one, dice }) {
    const target = new Target(story, dice, ['work', dice.chance(0.2) ? 'fail' : 'run']);
    await target.cast(one, { delay: dice.between(0, 500), retry: { attempts: 2, backoff: 50 } });
  },

  async 'cancelled by name'({ story, target, one, other, id, dice }) {
    const job = other.clients[target.name].$job?.(id);
    await target.cast(one, { id });
    if (!job) return;
    await sleep(dice.between(0, 30));
    const wasUnfinished = await job.cancel().catch(() => 'unknown');
    if (wasUnfinished) story.cancelled();
    if (wasUnfinished === true && dice.chance(0.5)) await target.cast(one, { id });
  },
};

const OLD_TARGETS = [
  ['work', 'run'],
  ['work', 'run'],
  ['rows', 'push'],
];
const NEW_TARGETS = [
  ['work', 'added'],
  ['packed', 'run'],
  ['packedRows', 'push'],
];

/** Calls made together may share a pack, so plain ones come in bursts. */
export async function tell(book, dice, apps) {
  const kind = dice.pick(Object.keys(STORIES));
  const [old, any] = [dice.pick(OLD_TARGETS), dice.pick([...OLD_TARGETS, ...NEW_TARGETS])];
  const [one, other] = dice.chance(0.5) ? apps : apps.toReversed();
  const count = kind === 'casts' || kind === 'calls' ? dice.between(1, 10) : 1;
  const stories = Array.from({ length: count }, async () => {
    const story = book.open(kind);
    const target = new Target(story, dice, book.deployedAt ? any : old);
    story.target = `${target.name}.${target.method}`;
    await STORIES[kind]({ story, target, one, other, id: `story-${story.number}`, dice });
    story.endedAt = performance.now();
  });
  await Promise.all(stories);
}
