// Arguments are written to slabs of 64 kB, and a small job that waits for long must not keep one alive.
import { describe, expect, it } from 'vitest';
import { runScript } from './script.js';

const JOBS = 200;

/** `keep` makes a small job that stays, and `pass` uses up the rest of its slab. */
const WAYS = {
  delayed: {
    keep: `lab.$with({ delay: '1h' }).$cast.double(1)`,
    pass: `lab.echo(ballast)`,
  },
  paused: {
    before: `lab.$pause()`,
    keep: `lab.$cast.double(1)`,
    pass: `app.clients.annex.echo(ballast)`,
  },
  'passed over': {
    before: `await lab.$worker(0).$cast.act('busy', 'hold')`,
    keep: `lab.$worker(0).$cast.double(1)`,
    pass: `lab.$worker(1).echo(ballast)`,
  },
};

describe.each(Object.entries(WAYS))('small jobs that are %s', (_, { before = '', keep, pass }) => {
  it('hold far less than a slab each', async () => {
    const body = `
      const ballast = 'x'.repeat(7000);
      const held = async () => {
        for (let round = 0; round < 3; round++) await new Promise((resolve) => setTimeout(resolve, 10, gc()));
        return process.memoryUsage().arrayBuffers;
      };
      app.on('failed', () => {});
      await lab.$all.whoami();
      ${before};
      await ${pass};
      const atFirst = await held();
      for (let made = 0; made < ${JOBS}; made++) {
        await ${keep};
        await Promise.all(Array.from({ length: 10 }, () => ${pass}));
      }
      console.log(JSON.stringify({ bytes: (await held()) - atFirst, ...lab.$stats() }));
      await app.stop({ timeout: 0 });`;
    const output = await runScript('thread', body, {
      options: { size: 2 },
      flags: ['--expose-gc'],
    });
    const { bytes, queued } = JSON.parse(output);
    expect(queued).toBe(JOBS);
    expect(bytes / JOBS).toBeLessThan(8000);
  });
});
