// How an app lives in its process: exits, signals and Node's flags.
import { describe, expect, it } from 'vitest';
import { EVERY_ISOLATION, KILLABLE, until } from './lab.js';
import { isRunning, runScript, startScript } from './script.js';

describe.each(EVERY_ISOLATION)('%s', (isolation) => {
  it('stays alive for a backoff, a delay and a cast, then prints and exits by itself', async () => {
    const options = { retry: { attempts: 2, backoff: 30 }, hibernateAfter: '1h', timeout: '1h' };
    const body = `
      console.log(await lab.$with({ deadline: '1h' }).act('a', 'throw', 1));
      await lab.$with({ delay: 30 }).$cast.print('last words');`;
    expect(await runScript(isolation, body, { options })).toBe('0\nlast words');
  });

  it.each(['SIGINT', 'SIGTERM'])('finishes its jobs when %s reaches the group', async (signal) => {
    const script = startScript(
      isolation,
      `await Promise.all([app.start({ signals: true }), lab.add(1, 1)]);
      process.once('${signal}', () => lab.add(1, 1).catch((error) => console.log(error.code)));
      console.log(await Promise.all([lab.act('running', 'hold'), lab.act('queued')]));`,
    );
    await script.journal.sees('running');
    script.signalGroup(signal);
    await script.prints('POOLGEN_STOPPED');
    script.journal.open('running');
    const stdout = 'POOLGEN_STOPPED\n[ 0, 0 ]\n';
    expect(await script.ended).toEqual({ code: 0, signal: null, stdout, stderr: '' });
    expect(script.journal.lines).toEqual(['init 0', 'running', 'queued', 'stop 0 stop']);
  });
});

describe.each(KILLABLE)('%s', (isolation) => {
  it.each([['--max-old-space-size=256', '--expose-gc'], ['--inspect=127.0.0.1:0'], ['--watch']])(
    'starts every worker under %s',
    async (...flags) => {
      const body =
        'console.log((await lab.$all.whoami()).map(({ value }) => value).join(" and "));';
      const script = startScript(isolation, body, { flags, options: { size: 2 } });
      await script.prints('0 and 1');
      if (flags[0] !== '--watch') expect((await script.ended).code).toBe(0);
      expect(script.output.stderr).not.toContain('already in use');
    },
  );

  it("leaves parentPort and process.send to the user's code", async () => {
    expect(
      await runScript(isolation, 'console.log(await lab.chatter(), await lab.add(1, 2));'),
    ).toBe('0 3');
  });
});

it('starts nothing, and loads no worker module, when it is imported', async () => {
  const body = `
    const started = [];
    process.on('worker', () => started.push('thread'));
    app.stats();
    await new Promise(setImmediate);
    console.log(started, globalThis.isLabLoaded, generated.lab.$size);
    await generated.lab.add(1, 1);
    console.log(started, globalThis.isLabLoaded);`;
  expect(await runScript('thread', body)).toBe("[] undefined 2\n[ 'thread', 'thread' ] undefined");
});

it('ends at once on a second signal', async () => {
  const script = startScript(
    'inline',
    `await app.start({ signals: true });
    process.once('SIGINT', () => console.log('stopping'));
    await lab.act('running', 'hold');`,
  );
  await script.journal.sees('running');
  script.signalGroup('SIGINT');
  await script.prints('stopping');
  script.signalGroup('SIGINT');
  expect((await script.ended).signal).toBe('SIGINT');
});

it('leaves no child behind when it is killed, not even one in a loop', async () => {
  const script = startScript(
    'process',
    `console.log(JSON.stringify((await lab.$all.describe()).map(({ value }) => value.pid)));
    await lab.act('looping', 'poll');`,
    { options: { size: 2 } },
  );
  await Promise.all([script.journal.sees('looping'), script.prints(']')]);
  const pids = JSON.parse(script.output.stdout);
  expect(pids.map(isRunning)).toEqual([true, true]);
  script.child.kill('SIGKILL');
  await until(() => expect(pids.filter(isRunning)).toEqual([]));
});
