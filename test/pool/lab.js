// A pool of the `lab` fixture, with the journal and the gates by which a test follows and steers it.
import { appendFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { failureOf, testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';

export { failureOf, ISOLATIONS, record } from '../support/apps.js';

/** The isolations whose workers can die, and can be blocked while the app goes on. */
export const KILLABLE = ['thread', 'process'];

export const fixture = await loadFixture('lab');

const POLLING = { interval: 2, timeout: 30_000 };

export const until = (check) => vi.waitFor(check, POLLING);
export const codeOf = async (promise) => (await failureOf(promise)).code;
export const range = (length) => Array.from({ length }, (_, index) => index);
export const tags = (prefix, length) => range(length).map((index) => `${prefix}${index}`);

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

export class Journal {
  folder = mkdtempSync(join(tmpdir(), 'poolgen-lab-'));

  constructor() {
    appendFileSync(join(this.folder, 'journal'), '');
    onTestFinished(() => rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 }));
  }

  get lines() {
    return readFileSync(join(this.folder, 'journal'), 'utf8').split('\n').slice(0, -1);
  }

  get hooks() {
    return this.lines.filter((line) => /^(init|stop) /.test(line));
  }

  get jobs() {
    return this.lines.filter((line) => !/^(init|stop) /.test(line));
  }

  async sees(...lines) {
    // A failed `expect` at every look would cost more than the worker that is waited for.
    const hasAll = (written) => lines.every((line) => written.includes(line));
    await vi
      .waitUntil(() => hasAll(this.lines), POLLING)
      .catch((timeout) => {
        expect(this.lines).toEqual(expect.arrayContaining(lines));
        throw timeout;
      });
  }

  open(...gates) {
    for (const gate of gates) appendFileSync(join(this.folder, `gate ${gate}`), '');
  }

  close(gate) {
    rmSync(join(this.folder, `gate ${gate}`));
  }
}

/** An app whose pools all have these options, and one worker each unless they say otherwise. */
export function openLab(isolation, { args, ...options } = {}, appOptions = {}) {
  const journal = new Journal();
  const own = (name) => [
    name,
    { size: 1, args: { folder: journal.folder, ...args }, ...options, ...appOptions.pools?.[name] },
  ];
  const pools = Object.fromEntries(['lab', 'annex', 'judged', 'keeper'].map(own));
  const app = testApp(fixture, { isolation, ...appOptions, pools });

  /** Starts a job that runs until its gate is opened. `done` is the call. */
  async function occupy(client, tag = 'busy', action = 'hold') {
    const done = client.act(tag, action);
    done.catch(() => {});
    await journal.sees(tag);
    const release = () => {
      journal.open(tag);
      return done;
    };
    return { done, release };
  }
  return { app, ...app.clients, journal, occupy };
}

/** After quick calls on every worker, the pool hands `act` jobs over before a worker is free. */
export async function warmUp(client) {
  await client.$all.whoami();
  await Promise.all(range(200).map(() => client.act('')));
}
