// DATABASE_URL=postgres://... node main.js orders.ndjson
import { statSync } from 'node:fs';
import { loadCheckpoint } from './checkpoint.js';
import { createApp } from './generated/pools/index.js';

const file = process.argv[2];
const app = createApp({ pipelines: { importer: { args: file } } });

console.log(`Importing ${file} from line ${loadCheckpoint(file).line + 1}`);
const start = performance.now();
// Ctrl-C ends reading, and lets the lines in flight reach the table.
await app.start({ signals: true });
const { done, failed } = await app.clients.importer.$run();
await app.stop();

const seconds = (performance.now() - start) / 1000;
console.log(`${done} lines imported and ${failed} failed, in ${seconds.toFixed(1)} s`);
const { line, offset } = loadCheckpoint(file);
if (offset < statSync(file).size) {
  console.log(`Stopped after line ${line}. Run it again to go on.`);
  process.exitCode = 1;
}
