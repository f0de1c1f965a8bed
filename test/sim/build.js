// Bundles the simulation with the runtime's own source, on the timers and clocks of platform.js.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { compileFunction } from 'node:vm';
import { build } from 'esbuild';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));

/** Every counter starts just below its end. Those that are not here do so anyway. */
const NEAR_THE_WRAP = [
  // Job numbers also go round after 128, so that long jobs and old marks meet their number again.
  { file: 'wire/sequence.ts', from: 'BITS = 30', to: 'BITS = 7' },
  { file: 'pool/pool.ts', from: 'lastSerial = 0', to: 'lastSerial = 2 ** 31 - 6' },
  { file: 'hosts/host.ts', from: 'lastSeat = 0', to: 'lastSeat = LAST_SEAT - 8' },
];

/** Returns a function that loads a fresh copy. `edits` change the runtime's source on its way in. */
export async function buildSimulation(edits = []) {
  const pending = new Set([...NEAR_THE_WRAP, ...edits]);
  const edit = ({ path: file }) => {
    let contents = readFileSync(file, 'utf8');
    for (const each of pending) {
      if (file !== path(`../../runtime/${each.file}`) || !contents.includes(each.from)) continue;
      contents = contents.replace(each.from, each.to);
      pending.delete(each);
    }
    return { contents, loader: 'ts' };
  };
  const { outputFiles } = await build({
    entryPoints: [path('simulate.js')],
    bundle: true,
    write: false,
    platform: 'node',
    format: 'cjs',
    ignoreAnnotations: true,
    inject: [path('platform.js')],
    alias: { 'node:timers': path('platform.js') },
    plugins: [{ name: 'edits', setup: (bundler) => bundler.onLoad({ filter: /\.ts$/ }, edit) }],
  });
  for (const { file, from } of pending) throw new Error(`runtime/${file} no longer has: ${from}`);

  const evaluate = compileFunction(outputFiles[0].text, ['module', 'require'], { filename: 'sim' });
  return () => {
    const module = {};
    evaluate(module, createRequire(import.meta.url));
    return module.exports;
  };
}
