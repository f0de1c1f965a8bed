import { appendFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { freeze, POLLING } from './helpers.js';

/** The test's side of a folder in which workers write lines and wait at gates. */
export class Journal {
  folder = mkdtempSync(join(tmpdir(), 'poolgen-lab-'));

  /** A concurrent test has to pass its own `onTestFinished`. */
  constructor(onFinished = onTestFinished) {
    appendFileSync(join(this.folder, 'journal'), '');
    onFinished(() => rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 }));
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

  /** Like `sees`, but this thread does nothing else meanwhile. */
  blocksUntil(line) {
    const end = Date.now() + POLLING.timeout;
    while (!this.lines.includes(line) && Date.now() < end) freeze(POLLING.interval);
    expect(this.lines).toContain(line);
  }

  open(...gates) {
    for (const gate of gates) appendFileSync(join(this.folder, `gate ${gate}`), '');
  }

  close(gate) {
    rmSync(join(this.folder, `gate ${gate}`));
  }
}
