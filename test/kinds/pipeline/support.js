import { setImmediate } from 'node:timers/promises';
import { expect } from 'vitest';
import { record, testApp } from '../../support/apps.js';
import { loadFixture } from '../../support/fixture.js';
import { createLog } from '../support.js';

export const fixture = await loadFixture('flows');
const { probe } = await fixture.load('probe.js');

export const range = (count) => Array.from({ length: count }, (_, n) => n);
export const entries = (count) => range(count).map((n) => ({ n }));
export const sorted = (numbers) => numbers.toSorted((a, b) => a - b);
export const never = () => new Promise(() => {});

/** Enough for inline workers to do all that they can. */
export async function turns(count = 20) {
  for (let i = 0; i < count; i++) await setImmediate();
}

/**
 * An app, and one of its pipelines. `orders` are what its source gets, one at a time, where an
 * error is thrown. `on` says what happens at the other places that the fixture's workers visit.
 */
export function setUp(name, { orders = [], on = {}, own, ...options } = {}) {
  const app = testApp(fixture, { ...options, pipelines: { [name]: own ?? {} } });
  const logs = {};
  const at = (place) => (logs[place] ??= createLog());
  const hooks = createLog();
  const left = [...orders];
  probe.on = (place, ...facts) => {
    if (['init', 'open', 'read', 'stop'].includes(place) && facts[0] !== name) return undefined;
    at(place).add(facts);
    if (place === 'ack' || place === 'fail') hooks.add(`${place} ${facts[0].n}`);
    if (place !== 'read') return on[place]?.(...facts);
    const next = left.shift();
    const order = typeof next === 'function' ? next() : next;
    if (order instanceof Error) throw order;
    return order;
  };
  const numbersAt = (place) => at(place).map(([{ n }]) => n);
  return {
    ...{ app, pipeline: app.clients[name], at, numbersAt, hooks, left },
    events: record(app, 'failed'),
    expectHooks(acked, failed = []) {
      expect([sorted(numbersAt('ack')), sorted(numbersAt('fail'))]).toEqual([acked, failed]);
    },
  };
}
