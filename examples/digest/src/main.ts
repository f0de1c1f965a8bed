import { resolve } from 'node:path';
import { Digester } from './digester.js';
import { listFiles, unreadable, warmUp, type Listing } from './files.js';
import { digester } from './generated/pools/index.js';
import { Progress } from './progress.js';
import { report } from './report.js';
import { tally } from './tally.js';

// npm runs scripts in the package's folder, and keeps the user's own in INIT_CWD.
const [given] = process.argv.slice(2);
const folder = given ? resolve(process.env.INIT_CWD ?? '.', given) : resolve('node_modules');

let listing: Listing;
try {
  listing = listFiles(folder);
} catch (error) {
  console.error(`Cannot read the folder ${folder} (${unreadable(folder, error).problem})`);
  console.error('Usage: npm start [folder]');
  process.exit(1);
}

// Largest first, so that no thread is left alone with a large file at the end.
const paths = listing.files.sort((a, b) => b.size - a.size).map((file) => file.path);
const bytes = listing.files.reduce((sum, file) => sum + file.size, 0);

const reading = new Progress('Reading', bytes);
for (const length of warmUp(paths)) reading.advance(length);
reading.erase();

// The pool starts on first use, so its time includes starting its threads.
const pooled = await tally('Pool', bytes, digester.$map.digest(paths, { ordered: false }));
const threads = digester.$size;
await digester.$stop();

// The decorator leaves the class as it is, so the same code also runs right here.
function* onThisThread() {
  const worker = new Digester();
  for (const path of paths) yield worker.digest(path);
}
const alone = await tally('One thread', bytes, onThisThread());

report({ folder, unlisted: listing.unreadable, threads, pooled, alone });
