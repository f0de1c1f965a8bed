// Prints one line for each scene: a JSON pair of its name and its outcome.
import { app, inProcess, onThread } from './generated/pools/index.js';

for (const [name, bell] of Object.entries({ onThread, inProcess })) {
  const rang = new Promise((resolve) => app.on('failed', ({ error }) => resolve(String(error))));
  await bell.wind();
  console.log(JSON.stringify([`${name}: a job adds a schedule`, await rang]));
}
await app.stop();
