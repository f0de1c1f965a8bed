import { randomUUID } from 'node:crypto';
import bullmq from 'bullmq';
import { onTestFinished } from 'vitest';
import { Link } from '../faults/link.js';
import { testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';
import { until } from './fleet.js';

export const fixture = await loadFixture('timetable');
const { hooks } = await fixture.load('hooks.js');

/** Apps of the fixture `timetable` that share one set of queues. A test has one such site. */
export class Site {
  /** What the jobs of all nodes have noted, in order. */
  notes = [];
  /** What a job gets back for its note. It may throw, or hold the job with a promise. */
  answer = ({ what }) => what;

  constructor(server, engine) {
    this.server = server;
    this.engine = { url: server?.url ?? '', prefix: randomUUID(), ...engine };
    hooks.hear = (what, detail) => {
      this.notes.push({ what, detail });
      return this.answer({ what, detail });
    };
  }

  caller({ engine, errands = {}, rows = {}, jobs = {} } = {}) {
    const app = testApp(fixture, {
      engine: { ...this.engine, ...engine },
      pools: { errands },
      batchers: { rows },
      schedulers: { clock: { jobs } },
    });
    app.on('failed', () => {});
    return app;
  }

  async node(options) {
    const app = this.caller(options);
    await app.start({ serve: true });
    return app;
  }

  /** A way to the server that the test can break. Its `url` is for an app's engine. */
  async link() {
    const link = new Link();
    onTestFinished(() => link.close());
    const { url, port } = this.server;
    return Object.assign(link, { url: url.replace(`:${port}`, `:${await link.to(() => port)}`) });
  }

  /** The scheduler's queue, as plain BullMQ sees it. */
  async openQueue() {
    const { url, prefix } = this.engine;
    const queue = url.startsWith('redis')
      ? new bullmq.Queue('clock', { connection: { url }, prefix })
      : new bullmq.Queue(
          `${prefix}.clock`,
          { connection: { connectionString: url, migrate: true } },
          bullmq.createPostgresBackend,
        );
    onTestFinished(() => queue.close());
    await queue.waitUntilReady();
    return queue;
  }

  get noted() {
    return this.notes.map(({ what }) => what);
  }

  get instants() {
    return this.notes.map(({ detail }) => detail.scheduledFor.getTime());
  }

  untilNoted(count) {
    return until(() => this.notes.length >= count);
  }
}
