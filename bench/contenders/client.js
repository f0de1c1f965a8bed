import { fileURLToPath } from 'node:url';

export const workerFile = (name, isReal) =>
  fileURLToPath(new URL(`../workers/${isReal ? 'real/' : ''}${name}.js`, import.meta.url));

/** The methods of the generated client, over a peer's `run(name, argument, transferList)`. */
export const clientOver = (run) => ({
  add: (a, b) => run('add', [a, b]),
  invoice: (order) => run('invoice', order),
  untyped: (order) => run('untyped', order),
  burn: (seed, rounds) => run('burn', [seed, rounds]),
  echo: (text) => run('echo', text),
  copy: (bytes) => run('copy', bytes),
  move: (bytes) => run('move', bytes, [bytes.buffer]),
  parse: (source) => run('parse', source),
  render: (markdown) => run('render', markdown),
  select: (count) => run('select', count),
  total: (rows) => run('total', rows),
  release: (lock, version) => run('release', [lock, version]),
  /** For large values, JSON text is quicker than the structured clone that the peers use. */
  asText: {
    select: (count) => run('selectText', count).then(JSON.parse),
    total: (rows) => run('totalText', JSON.stringify(rows)),
    release: (...args) => run('releaseText', JSON.stringify(args)).then(JSON.parse),
  },
});
