import { absolutePath, relativePath } from '../project/paths.js';
import { findStale } from '../stale/find.js';
import { sharedState } from './state.js';

function isKeptCurrent(out: string): boolean {
  return sharedState.keptCurrent.has(absolutePath(out));
}

/** Whether the Vite plugin has yet to build a change to the declarations, or has failed to. */
export function awaitsBuild(out: string): boolean {
  return isKeptCurrent(out) && findStale(out) !== undefined;
}

export function warnIfStale(out: string): void {
  const change = isKeptCurrent(out) ? undefined : findStale(out);
  const folder = relativePath(process.cwd(), out) || '.';
  const message = `The generated code in ${folder} is out of date: ${change}. Run "npx poolgen build".`;
  warnOnce(`stale ${out}`, change && message);
}

/** Warns, unless this is what was last said of the subject. No message ends the matter. */
export function warnOnce(subject: string, message: string | undefined): void {
  const { warnings } = sharedState;
  if (message === undefined) return void warnings.delete(subject);
  if (warnings.get(subject) === message) return;
  warnings.set(subject, message);

  const warning = Object.assign(new Error(message), { name: 'PoolgenWarning' });
  // Node prints a warning on the next tick, which a script that calls `process.exit` never sees.
  const printNow = (): void => void process.emit('warning', warning);
  process.once('exit', printNow);
  process.emitWarning(warning);
  process.nextTick(() => process.off('exit', printNow));
}
