import { expect, test } from 'vitest';
import { Dice } from '../chaos/dice.js';
import { open } from './hubs.js';

const KEYS = ['a', 'b', 'c'];

test.each([1, 2, 3])(
  'however calls and endings race, a key has one member (seed %i)',
  async (seed) => {
    const { carts, log } = open('inline', { hibernateAfter: 1 });
    const dice = new Dice(seed);
    const shown = Object.fromEntries(KEYS.map((key) => [key, []]));
    const steps = [];
    for (let step = 0; step < 2000; step++) {
      const key = dice.pick(KEYS);
      const cart = carts.for(key);
      const add = () => Promise.all([cart.add(String(step)), cart.show()]);
      const act = dice.pick([
        ...Array(6).fill(() => add().then(([, { items }]) => shown[key].push([step, [...items]]))),
        () => cart.close(),
        () => cart.$stop(),
        () => cart.$with({ delay: 1 }).show(),
        () => carts.stopGroup('default'),
      ]);
      steps.push(act());
      if (step % dice.between(1, 9) === 0) await dice.pick([steps.at(-1), steps.at(-5), undefined]);
    }
    await Promise.all(steps);
    await carts.stopGroup('default');
    await Promise.all(KEYS.map((key) => carts.for(key).$stop()));

    for (const key of KEYS) {
      expect(log.filter((line) => line.endsWith(` ${key}`)).join()).toMatch(/^(init .,stop .,?)+$/);
      const order = shown[key].map(([step]) => step);
      expect(order).toEqual(order.toSorted((a, b) => a - b));
      for (const [step, items] of shown[key]) expect(items).toContain(String(step));
    }
    expect(carts.$stats()).toMatchObject({ workers: [], failed: 0, queued: 0 });
  },
);
