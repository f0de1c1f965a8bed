import { fileURLToPath } from 'node:url';

export const workerFile = (name) =>
  fileURLToPath(new URL(`../workers/${name}.js`, import.meta.url));

/** The methods of the generated client, over a peer's `run(name, argument, transferList)`. */
export const clientOver = (run) => ({
  add: (a, b) => run('add', [a, b]),
  invoice: (order) => run('invoice', order),
  untyped: (order) => run('untyped', order),
  burn: (seed, rounds) => run('burn', [seed, rounds]),
  echo: (text) => run('echo', text),
  copy: (bytes) => run('copy', bytes),
  move: (bytes) => run('move', bytes, [bytes.buffer]),
});
