import { randomUUID } from 'node:crypto';
import { describe, expect } from 'vitest';
import { testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';
import { Fleet, onEachServer } from './fleet.js';

const fixture = await loadFixture('members');

/** Runs one suite with no engine, and on each server. */
export function everywhere(suite) {
  describe('no engine', () => suite({ name: 'no engine' }));
  onEachServer(suite);
}

/** A fleet whose apps have stored members, and a pool with keys. */
export class Village extends Fleet {
  caller({ engine, logs, orders, tallies } = {}) {
    const note = (what, detail) => {
      this.notes.push({ what, detail, node: app });
      return this.answer(this.notes.at(-1));
    };
    const app = testApp(fixture, {
      engine: { ...this.engine, ...engine },
      factories: { logs: { callbacks: { note }, ...logs }, tallies: { ...tallies } },
      pools: { orders: { isolation: 'inline', callbacks: { note }, ...orders } },
    });
    return app;
  }

  /** So many serving nodes. With no engine they are all the same one. */
  async nodes(count, options) {
    const apps = [];
    for (let i = 0; i < count; i++) {
      apps.push(this.engine.url === '' && i > 0 ? apps[0] : await this.node(options));
    }
    return apps;
  }
}

export const numbers = (count) => Array.from({ length: count }, (_, n) => n);

export async function expectMembersToWork(village) {
  await village.nodes(2);
  const { logs, orders } = village.caller().clients;
  const counts = await Promise.all(numbers(60).map((n) => logs.for(`{${n % 3}}`).add(n)));
  expect(counts).toEqual(numbers(60).map((n) => Math.floor(n / 3) + 1));
  expect(await logs.for('{0}').$with({ id: 'timer', delay: 5 }).add('later')).toBe(21);
  await logs.for('{0}').$delete();
  expect(await logs.for('{0}').read()).toEqual([]);
  expect(await orders.ask('key', 'ordered')).toBe('ordered');
}

/** Has the nodes learn that `step` is quick, so that its calls are stored in stretches. */
export async function warmUp(logs) {
  const log = logs.for(randomUUID());
  await Promise.all(numbers(100).map((n) => log.step(`${n}`)));
  await log.$delete();
}
