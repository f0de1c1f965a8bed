import { describe, expect } from 'vitest';
import { ISOLATIONS, it, script } from './crew.js';

const CODES = {
  'a symbol': script(() =>
    Promise.reject(Object.assign(new Error('Odd'), { code: Symbol('E_BUSY') })),
  ),
  'a getter that throws': script(() => {
    const get = () => {
      throw new Error('No code');
    };
    throw Object.defineProperty(new Error('Odd'), 'code', { get, enumerable: true });
  }),
};

describe.concurrent.each(ISOLATIONS)('on %s', (isolation) => {
  it('retry.on passes over a code that is a symbol or a getter that throws', async ({ open }) => {
    // As `back` is declared inline, its errors are not copied there.
    const { back } = open({ back: { isolation, retry: { attempts: 3, on: ['E_BUSY'] } } });
    const identity = await back.identity();
    for (const [name, failing] of Object.entries(CODES)) {
      const message = await back.run(failing).catch((error) => error.message);
      expect(message, name).toBe('Odd');
    }
    expect(back.$stats()).toMatchObject({ failed: 2, retried: 0 });
    expect(await back.identity()).toBe(identity);
  });
});
