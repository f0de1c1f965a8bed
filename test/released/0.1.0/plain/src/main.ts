// Prints one line for each scene: a JSON pair of its name and its outcome.
import * as scenes from './app-scenes.js';
import { app, inlined, processes, threads } from './generated/pools/index.js';
import { calls, failures, leases, streams, values } from './pool-scenes.js';

async function play(name: string, scene: () => Promise<unknown>): Promise<void> {
  const outcome = await scene().catch((error: Error) => ({ threw: error.stack }));
  console.log(JSON.stringify([name, outcome]));
}

await app.start();

for (const [name, pool] of Object.entries({ threads, processes, inlined })) {
  for (const scene of [calls, values, failures, streams, leases]) {
    await play(`${name}: ${scene.name}`, () => scene(pool));
  }
}

const { stop, ...others } = scenes;
for (const [name, scene] of Object.entries({ ...others, stop })) await play(name, scene);
