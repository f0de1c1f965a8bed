// Real programs that use the `lab` fixture, each in a Node process of its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import { fixture, Journal, until } from './lab.js';

const index = pathToFileURL(join(fixture.folder, 'out/generated/pools/index.js'));

/** `body` is a module in which `app`, `lab` and `generated` are defined. */
export function startScript(isolation, body, { options, flags = [], env } = {}) {
  const journal = new Journal();
  const lab = { size: 1, args: { folder: journal.folder }, ...options };
  const file = join(journal.folder, 'script.mjs');
  writeFileSync(
    file,
    `import * as generated from ${JSON.stringify(index)};
    const app = generated.createApp(${JSON.stringify({ isolation, pools: { lab } })});
    const { lab } = app.clients;
    ${body}`,
  );
  // In a process group of its own, as under a shell.
  const child = spawn(process.execPath, [...flags, file], {
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
    detached: true,
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (data) => (output[name] += data));
  const signalGroup = (signal) => process.kill(-child.pid, signal);
  onTestFinished(() => child.exitCode ?? child.signalCode ?? signalGroup('SIGKILL'));
  return {
    child,
    journal,
    output,
    signalGroup,
    prints: (text) => until(() => expect(output.stdout).toContain(text)),
    // Workers share the pipes, so this waits for them too.
    ended: once(child, 'close').then(([code, signal]) => ({ code, signal, ...output })),
  };
}

/** Returns what a script prints. It must end by itself, without an error. */
export async function runScript(...args) {
  const { stdout, ...rest } = await startScript(...args).ended;
  expect(rest).toEqual({ code: 0, signal: null, stderr: '' });
  return stdout.trim();
}

export { isRunning } from '../support/processes.js';
