// What both runs do as programs.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { root } from '../support/fixture.js';

export const GIVE_UP_MS = 3_600_000;
const EXAMPLES = 5;
const began = performance.now();

export const seconds = () => Math.round((performance.now() - began) / 1000);
export const say = (text) => console.log(`${String(seconds()).padStart(4)} s  ${text}`);

export function refuse(message) {
  console.error(message);
  process.exit(2);
}

export function wholeNumbers(values, names) {
  return names.map((name) =>
    /^\d+$/.test(values[name]) ? Number(values[name]) : refuse(`--${name} must be a whole number`),
  );
}

/** Returns the file in which nodes log their work. It goes when the run ends, however that is. */
export function begin() {
  const folder = mkdtempSync(join(tmpdir(), 'poolgen-faults-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
  setTimeout(() => refuse('The run has not ended within an hour'), GIVE_UP_MS).unref();
  const log = join(folder, 'runs');
  writeFileSync(log, '');
  return log;
}

/**
 * On a busy machine, a short timeout would make an outage of every start. So a run is paced by the
 * time that a process takes to load what a node loads.
 */
export function slownessOf(index) {
  const start = performance.now();
  const loading = `import('bullmq').then(() => import(${JSON.stringify(index)}))`;
  execFileSync(process.execPath, ['-e', loading], { cwd: root });
  return Math.min(Math.max((performance.now() - start) / 700, 1), 10);
}

/** Violations are pairs of their kind and their detail. */
export function end(subject, { violations, figures }) {
  console.log(`\n${subject} in ${seconds()} s`);
  for (const [what, count] of Object.entries(figures).sort()) console.log(`  ${what}: ${count}`);
  for (const kind of new Set(violations.map(([each]) => each))) {
    const details = violations.filter(([each]) => each === kind).map(([, detail]) => detail);
    console.log(`${details.length} times ${kind}, such as:`);
    const step = Math.ceil(details.length / EXAMPLES);
    for (const detail of details.filter((_, i) => i % step === 0)) console.log(`  ${detail}`);
  }
  console.log(`${violations.length} violations`);
  process.exit(violations.length === 0 ? 0 : 1);
}
