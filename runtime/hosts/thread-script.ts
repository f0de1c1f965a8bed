import type { Launch } from './launch.js';

// The two words by which the app has a thread end itself.
export const IS_ASKED = 0;
/** From the loading of its entry until its `exit` handlers have run. */
export const IS_LISTENING = 1;

/**
 * A thread's first module. Unlike code given by `eval`, it sets no globals and comes after the
 * app's preloads, and unlike a file it is there in a bundled app. A bundle has read `workerData`
 * by the time that it is cleared, and no other entry has begun to run. Deno sets a global `require`.
 */
export function threadScript({ script }: Launch): URL {
  const text = `
const threads = process.getBuiltinModule('node:worker_threads');
const { poolgen: link, source, farewell } = threads.workerData, { exit } = process;
if (process.versions.deno) delete globalThis.require;
const loading = ${script};
threads.workerData = null;
process.getBuiltinModule('node:module').syncBuiltinESMExports();
await loading;
Atomics.store(farewell, ${IS_LISTENING}, 1);
Promise.resolve(Atomics.waitAsync(farewell, ${IS_ASKED}, 0).value).then(() => {
try { process._exiting = true; process.emit('exit', 0) } finally { Atomics.store(farewell, ${IS_LISTENING}, 0) }
process.removeAllListeners('exit');
exit(0) })`;
  return new URL(`data:text/javascript,${encodeURIComponent(text)}`);
}
