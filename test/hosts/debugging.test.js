import { once } from 'node:events';
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { ISOLATIONS, startProbe, until } from './probe.js';

const TIMEOUT_MS = 50;

/** As much of a WebSocket client as short commands need. */
async function attach(url) {
  const headers = {
    connection: 'upgrade',
    upgrade: 'websocket',
    'sec-websocket-key': 'a'.repeat(22) + '==',
  };
  const [, socket] = await once(get(url.replace('ws:', 'http:'), { headers }), 'upgrade');
  onTestFinished(() => socket.destroy());
  let heard = '';
  socket.on('data', (data) => (heard += data)).on('error', () => {});
  return {
    send(command) {
      const text = Buffer.from(JSON.stringify({ id: 1, ...command }));
      socket.write(Buffer.concat([Buffer.of(0x81, 0xfe, 0, text.length, 0, 0, 0, 0), text]));
    },
    hears: (pattern) => until(() => pattern.exec(heard)[0]),
    detach: () => socket.destroy(),
  };
}

/** Starts a job once a line comes in. Resolves to the inspector that the worker is reached by. */
async function startInspected(isolation, job) {
  const body = `await app.start(); console.error('ready');
    await new Promise((resolve) => process.stdin.once('data', resolve).resume());
    say(await inside(${job}).catch(({ code }) => code));`;
  const options = { timeout: TIMEOUT_MS, grace: 10 };
  const script = await startProbe(isolation, body, { options, flags: ['--inspect=127.0.0.1:0'] });
  await until(() => expect(script.output.stderr).toContain('ready'));
  const urls = script.output.stderr.match(/ws:\S+/g);
  expect(new Set(urls).size).toBe(isolation === 'process' ? 2 : 1);
  return { script, url: urls.at(-1) };
}

describe.each(ISOLATIONS)('%s', (isolation) => {
  it('lets a job wait at a breakpoint for longer than its timeout', async () => {
    const { script, url } = await startInspected(isolation, "() => { debugger; return 'done'; }");
    const debug = await attach(url);
    let send = (method) => debug.send({ method });
    if (isolation === 'thread') {
      debug.send({ method: 'NodeWorker.enable', params: { waitForDebuggerOnStart: false } });
      const sessionId = await debug.hears(/(?<="sessionId":")\d+/);
      const message = (method) => JSON.stringify({ id: 1, method });
      send = (method) =>
        debug.send({
          method: 'NodeWorker.sendMessageToWorker',
          params: { sessionId, message: message(method) },
        });
    }
    send('Debugger.enable');
    await debug.hears(/debuggerId/);
    script.child.stdin.write('\n');
    await debug.hears(/Debugger\.paused/);
    await sleep(TIMEOUT_MS * 8);
    send('Debugger.resume');
    expect(await script.says()).toBe('done');
  });

  it.runIf(process.platform === 'linux')('times out once the debugger has gone', async () => {
    const { script, url } = await startInspected(isolation, '() => { for (;;); }');
    const debug = await attach(url);
    script.child.stdin.write('\n');
    await sleep(TIMEOUT_MS * 4);
    expect(script.output.stdout).toBe('');
    debug.detach();
    expect(await script.says()).toBe('POOLGEN_TIMEOUT');
  });
});
