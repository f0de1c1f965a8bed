import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import bullmq from 'bullmq';
import { registerValues } from 'poolgen/runtime/worker';
import { expect, it, onTestFinished } from 'vitest';
import { failureOf, record, testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';
import { onEachServer } from './fleet.js';

// Every later release must read this. Add samples, and never change one.
const sample = JSON.parse(readFileSync(new URL('instances-v1.json', import.meta.url), 'utf8'));
const fixture = await loadFixture('ledger');
const { tree } = await fixture.load('generated/pools/supervisor.js');
const values = await fixture.load('values.js');
const { Money, Point, Printer, Square } = await fixture.load('money.js');

onEachServer(
  (place) => {
    const connect = () => {
      const engine = { url: place.server.url, prefix: randomUUID() };
      const app = testApp(fixture, { engine, pools: { stored: { isolation: 'inline' } } });
      return { app, engine, stored: app.clients.stored };
    };

    async function store({ url, prefix }, args) {
      const queue =
        place.name === 'Redis'
          ? new bullmq.Queue('stored', { connection: { url }, prefix })
          : new bullmq.Queue(
              `${prefix}.stored`,
              { connection: { connectionString: url, migrate: true } },
              bullmq.createPostgresBackend,
            );
      onTestFinished(() => queue.close());
      await queue.add('echo', { v: 1, args, terms: sample.terms }, { jobId: sample.jobId });
    }

    it('sends instances through the engine, and follows the types of the rest', async () => {
      const { app, stored } = connect();
      await app.start({ serve: true });
      expect((await stored.echo({ price: new Money(5n) })).price.cents).toBe(5n);
      expect((await failureOf(stored.overdraw(new Money(6n)))).by.cents).toBe(6n);
      const orders = await stored.order({ id: 'a', size: new Square(3) });
      expect(orders.map(({ size }) => size.area)).toEqual([9, 4]);
      await expect(stored.order({ id: 'a', printer: new Printer() })).rejects.toThrow(
        '.printer is an instance of Printer',
      );
    });

    it('keeps a stored job whose class it lacks, and runs it once it has that', async () => {
      const { app, engine, stored } = connect();
      const deploy = (module) => registerValues({ './src/values.ts': module }, tree.home);
      onTestFinished(() => deploy(values));
      deploy({ point: values.point });
      await store(engine, sample.args);
      const failures = record(app, 'failed');
      await app.start({ serve: true });
      const [{ error }] = await failures.until(1);
      expect([error.code, error.message]).toEqual([
        'POOLGEN_NOT_SENDABLE',
        'a value of money could not be decoded: no module under values exports that name here',
      ]);
      expect(await stored.$failed()).toMatchObject([{ id: 'sample', args: undefined }]);

      deploy(values);
      expect(await stored.$retry('sample')).toBe(1);
      const { price, again, at, url, query, headers } = await stored.$with({ id: 'sample' }).echo();
      expect([price.cents, price === again, at]).toStrictEqual([1999n, true, new Point(1, 2)]);
      expect([url.href, query.get('a'), headers.get('accept')]).toEqual([
        'https://a.example/b',
        '1',
        'text/plain',
      ]);
    });
  },
  { isLong: true },
);
