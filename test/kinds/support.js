import { execFile } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';

/** An array to `add` to. `until(n)` resolves once it has that many entries. */
export function createLog() {
  const entries = [];
  let check = () => {};
  const add = (entry) => {
    entries.push(entry);
    check();
  };
  const until = (count) =>
    new Promise((resolve) => {
      check = () => entries.length >= count && resolve([...entries]);
      check();
    });
  return Object.defineProperties(entries, { add: { value: add }, until: { value: until } });
}

/** Holds whoever waits until it is opened. */
export function createGate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { wait: () => opened, open: () => open() };
}

/** Runs a script to its natural end, with a fixture's `createApp` and `load`. Returns its output. */
export async function runScript({ folder }, body) {
  const script = `
    const load = (path) => import(${JSON.stringify(`${pathToFileURL(folder)}/out/`)} + path);
    const { createApp } = await load('generated/pools/index.js');
    ${body}`;
  const args = ['--input-type=module', '--eval', script];
  const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: 50_000 });
  return stdout.trim();
}
