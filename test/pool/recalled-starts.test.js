// A job that is taken back from its worker has not started, and must not count as if it had.
import { describe, expect, it } from 'vitest';
import { ISOLATIONS, runProbe } from '../hosts/probe.js';

/** Outside any job, until the app has taken the next one back. */
function blockLater() {
  const fs = process.getBuiltinModule('node:fs');
  setTimeout(() => {
    fs.writeFileSync('blocked', '');
    while (!fs.existsSync('recalled'));
  });
}

const BODY = `const fs = process.getBuiltinModule('node:fs');
  const until = async (check) => { while (!check()) await new Promise(setImmediate); };
  const keyed = probe.$with({ key: 'same' });
  await keyed.run(String(${blockLater}), []);
  await until(() => fs.existsSync('blocked'));
  const second = keyed.run('() => 2', []);
  await until(() => probe.$stats().workers[0].queued === 0);
  fs.writeFileSync('recalled', '');
  const result = await second;
  const third = keyed.$with({ deadline: 100 }).run('() => 3', []);
  say([result, await third.catch(({ code }) => code)]);`;

describe.each(ISOLATIONS)('on a %s', (isolation) => {
  it.each([false, true])('it costs a rate limit one start, with perKey: %s', async (perKey) => {
    const options = { size: 1, rateLimit: { max: 2, per: '1h', perKey } };
    expect(await runProbe(isolation, BODY, { options })).toEqual([2, 'POOLGEN_DEADLINE']);
  });
});
