import { randomUUID } from 'node:crypto';
import bullmq from 'bullmq';
import { afterAll, beforeAll, describe, it, onTestFinished, vi } from 'vitest';
import { isFullForm } from '../support/form.js';
import { testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';
import { hasRedis, startPostgres, startRedis } from '../support/servers.js';

export const fixture = await loadFixture('fleet');
const { hooks } = await fixture.load('hooks.js');

/**
 * Runs one suite on each server. `suite` gets an object whose `server` is set once tests run. One
 * that `isLong` needs the full form to run on both.
 */
export function onEachServer(suite, { isLong = false } = {}) {
  for (const [name, start] of [
    ['PostgreSQL', startPostgres],
    ['Redis', startRedis],
  ]) {
    if (name === 'PostgreSQL' && hasRedis && isLong && !isFullForm) continue;
    if (name === 'Redis' && !hasRedis) {
      it('runs on Redis', ({ skip }) => {
        const reason = 'redis-server is not on the PATH, so the engine is not tested on Redis';
        if (process.env.POOLGEN_REQUIRE_REDIS) throw new Error(reason);
        console.warn(reason);
        skip(reason);
      });
      continue;
    }
    describe(name, () => {
      const place = { name };
      beforeAll(async () => void (place.server = await start()));
      afterAll(() => place.server?.remove());
      suite(place);
    });
  }
}

/** Apps that share one prefix on a server, and so one set of queues. */
export class Fleet {
  /** What the jobs of all nodes have noted, in order. */
  notes = [];
  /** What a job gets back for its note. It may throw, or hold the job with a promise. */
  answer = ({ what }) => what;

  constructor(server, engine) {
    this.engine = { url: server?.url ?? '', prefix: randomUUID(), ...engine };
  }

  /** An app that only calls. Its pool runs inline, which starts sooner, unless `work` says not. */
  caller({ engine, work, plain, rows, clock } = {}) {
    const node = randomUUID();
    const note = (what, detail) => {
      this.notes.push({ what, detail, node: app });
      return this.answer(this.notes.at(-1));
    };
    hooks.set(node, note);
    const app = testApp(fixture, {
      engine: { ...this.engine, ...engine },
      pools: { work: { isolation: 'inline', callbacks: { note }, ...work }, plain: { ...plain } },
      batchers: { rows: { args: node, ...rows } },
      schedulers: { clock: { args: node, ...clock } },
    });
    return app;
  }

  async node(options) {
    const app = this.caller(options);
    await app.start({ serve: true });
    return app;
  }

  /** A declaration's queue, as plain BullMQ sees it. The lock is for taking a job through its backend. */
  async openQueue(name, { lockDuration = 30_000 } = {}) {
    const { url, prefix } = this.engine;
    const queue = url.startsWith('redis')
      ? new bullmq.Queue(name, { connection: { url }, prefix, lockDuration })
      : new bullmq.Queue(
          `${prefix}.${name}`,
          { connection: { connectionString: url, migrate: true }, lockDuration },
          bullmq.createPostgresBackend,
        );
    onTestFinished(() => queue.close());
    await queue.waitUntilReady();
    return queue;
  }

  get noted() {
    return this.notes.map(({ what }) => what);
  }

  untilNoted(count) {
    return until(() => this.notes.length >= count);
  }
}

/** For what only the server knows, and so has no event. */
export function until(condition) {
  return vi.waitUntil(condition, { timeout: 40_000, interval: 10 });
}

/** A promise with its own `open`. */
export function gate() {
  let open;
  return Object.assign(new Promise((resolve) => (open = resolve)), { open });
}
