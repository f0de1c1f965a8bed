// The queue and the hash on their own, against their definitions.
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { JobQueue, PATIENCE } from '../../runtime/pool/job-queue.ts';
import { bucketOf, keyText } from '../../runtime/pool/keys.ts';

const check = (...args) => fc.assert(fc.property(...args), { seed: 1, numRuns: 300 });
const jobAt = (level, id) => ({ id, plan: { level } });
const ids = (jobs) => jobs.map(({ id }) => id);
const byLevel = (jobs) => jobs.toSorted((a, b) => b.plan.level - a.plan.level);
const level = fc.nat(3);

describe('JobQueue', () => {
  it('behaves as a list that is sorted by level', () => {
    const step = fc.tuple(fc.constantFrom('push', 'unshift', 'remove', 'shift'), level, fc.nat());
    check(fc.array(step, { maxLength: PATIENCE, size: 'max' }), (steps) => {
      const queue = new JobQueue();
      let model = [];
      steps.forEach(([operation, level, choice], id) => {
        if (operation === 'shift') {
          expect(queue.shift()?.id).toBe(model.shift()?.id);
        } else if (operation === 'remove') {
          for (const job of model.splice(choice % model.length, 1)) queue.remove(job);
        } else {
          const job = jobAt(level, id);
          queue[operation](job);
          model[operation](job);
        }
        model = byLevel(model);
        expect(ids(queue.toArray())).toEqual(ids(model));
        expect([queue.length, queue.top]).toEqual([model.length, model[0]?.plan.level ?? -1]);
      });
    });
  });

  it('restores taken jobs to their places, in whatever order they come back', () => {
    const entries = fc.array(fc.tuple(level, fc.nat()), { maxLength: 40, size: 'max' });
    check(entries, fc.nat(40), fc.boolean(), (entries, count, wraps) => {
      const queue = Object.assign(new JobQueue(), { lastRank: wraps ? 2 ** 30 - 10 : 0 });
      const jobs = entries.map(([level], id) => jobAt(level, id));
      for (const job of jobs) queue.push(job);
      const taken = jobs.slice(0, count).map(() => queue.shift());
      taken.sort((a, b) => entries[a.id][1] - entries[b.id][1]);
      taken.forEach((job, index) => queue.restore(job, taken[index - 1]));
      expect(ids(queue.toArray())).toEqual(ids(byLevel(jobs)));
    });
  });

  it('counts no turn of a job that comes back', () => {
    check(fc.integer({ min: 1, max: 200 }), (count) => {
      const filled = () => {
        const queue = new JobQueue();
        for (let id = 0; id < 200; id++) queue.push(jobAt(id < 3 ? 0 : 1, id));
        return queue;
      };
      const drain = (queue, length) => Array.from({ length }, () => queue.shift());
      const queue = filled();
      for (const job of drain(queue, count).reverse()) queue.restore(job);
      expect(ids(drain(queue, 200))).toEqual(ids(drain(filled(), 200)));
    });
  });

  it('starves no level', () => {
    const queue = new JobQueue();
    for (let id = 0; id < 4000; id++) queue.push(jobAt(id % 4, id));
    const turns = Array.from({ length: 1000 }, () => queue.shift().plan.level).join('');
    for (const level of ['0', '1', '2']) {
      const longestWait = Math.max(...turns.split(level).map((others) => others.length));
      // Levels whose patience ends together take their turns one after another.
      expect(longestWait).toBeGreaterThanOrEqual(PATIENCE);
      expect(longestWait).toBeLessThanOrEqual(PATIENCE + 2);
    }
  });
});

describe('the hash', () => {
  const rules = { flat: true, maxBytes: 1e6, maxDepth: 100 };
  const text = (key) => keyText(key, rules);
  const keys = Array.from({ length: 20_000 }, (_, n) => text(n % 2 ? n : `customer-${n}`));

  it.each([1, 2, 3, 7, 16])('moves 1/(n+1) of the keys as %i workers gain one', (n) => {
    const moved = keys.filter((key) => bucketOf(key, n) !== bucketOf(key, n + 1));
    expect((moved.length / keys.length) * (n + 1)).toBeCloseTo(1, 1);
    expect(new Set(moved.map((key) => bucketOf(key, n + 1)))).toEqual(new Set([n]));
  });

  it('spreads keys evenly', () => {
    const counts = Array(8).fill(0);
    for (const key of keys) counts[bucketOf(key, 8)]++;
    for (const count of counts) expect(count / (keys.length / 8)).toBeCloseTo(1, 1);
  });

  it('tells keys apart by value and type, not by identity or property order', () => {
    const distinct = [1, '1', 1n, [1], { a: 1 }, { a: '1' }, new Date(1), null, 'null', undefined];
    expect(new Set(distinct.map(text)).size).toBe(distinct.length);
    expect(text({ a: 1, b: [2] })).toBe(text({ b: [2], a: 1 }));
  });
});
