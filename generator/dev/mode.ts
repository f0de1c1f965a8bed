import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { sharedState } from './state.js';

let isTsxWatch: boolean | undefined;

/** Whether workers follow edits to their sources. */
export function isDevMode(): boolean {
  const { env } = process;
  if (env.POOLGEN_WATCH) return !/^(0|off|false|no)$/i.test(env.POOLGEN_WATCH);
  // A test runner runs the tests again after an edit, and a test may expect a fresh app.
  if (env.VITEST || env.JEST_WORKER_ID) return false;
  if (env.NODE_ENV === 'development' || sharedState.isServing) return true;
  // `node --watch` sets this for the process that it runs.
  return Boolean(env.WATCH_REPORT_DEPENDENCIES) || (isTsxWatch ??= runsUnderTsxWatch());
}

/** tsx starts a script in the same way with and without `watch`, so only its own command tells. */
function runsUnderTsxWatch(): boolean {
  if (!process.execArgv.some((flag) => /tsx[\\/]dist[\\/]preflight/.test(flag))) return false;
  return /tsx(\/dist\/cli\.mjs)? (-\S+ )*watch /.test(commandOf(process.ppid));
}

function commandOf(pid: number): string {
  const file = `/proc/${pid}/cmdline`;
  try {
    if (existsSync(file)) return readFileSync(file, 'utf8').replaceAll('\0', ' ');
    return execFileSync('ps', ['-o', 'args=', '-p', `${pid}`], { encoding: 'utf8', stdio: 'pipe' });
  } catch {
    // Windows has neither.
    return '';
  }
}
