// initdb takes longer than most tests, so its result is kept in .cache, and each server gets a copy.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync } from 'node:fs';
import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const cache = fileURLToPath(new URL('../../.cache/postgres', import.meta.url));

const SETUP = [
  ...['-D', 'data', '-U', 'postgres', '-E', 'UTF8', '--no-sync'],
  // Tests open thousands of connections, and each would stretch the password again.
  ...['-A', 'password', '--pwfile', 'password', '-c', 'scram_iterations=1'],
];

/** Puts an empty database in the folder `data` of a `PostgresHome`. */
export async function fillData(home, initdb, password) {
  const hash = createHash('sha256')
    .update(readFileSync(initdb))
    .update([...SETUP, password].join());
  const kept = join(cache, hash.digest('hex').slice(0, 12));
  const data = join(home.folder, 'data');
  if (existsSync(kept)) {
    cpSync(kept, data, { recursive: true });
    // PostgreSQL refuses data that others may read.
    chmodSync(data, 0o700);
    home.handOver();
    return;
  }
  writeFileSync(join(home.folder, 'password'), password);
  home.handOver();
  await promisify(execFile)(home.program(initdb), SETUP, home.spawnOptions);
  keep(data, kept);
}

function keep(data, kept) {
  mkdirSync(cache, { recursive: true });
  const draft = mkdtempSync(`${kept}-draft`);
  try {
    cpSync(data, draft, { recursive: true });
    renameSync(draft, kept);
  } catch (error) {
    // Another test file may have been first.
    if (!existsSync(kept)) throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}
