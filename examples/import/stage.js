// Starts a local PostgreSQL server, and has the example import a file of a million lines into it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startPostgres } from '../../test/support/servers.js';
import { writeSample } from './sample.js';

// Ctrl-C is for the import, after which this cleans up.
process.on('SIGINT', () => {});

const folder = mkdtempSync(join(tmpdir(), 'poolgen-import-'));
const file = join(folder, 'orders.ndjson');
writeSample(file, 1_000_000);
const server = await startPostgres();
try {
  const env = { ...process.env, DATABASE_URL: server.url };
  const child = spawn(process.execPath, [process.argv[2], file], { env, stdio: 'inherit' });
  [process.exitCode] = await once(child, 'exit');
  const rejects = readFileSync(`${file}.rejects`, 'utf8').split('\n');
  console.log(`The first rejects:\n${rejects.slice(0, 2).join('\n')}`);
} finally {
  await server.remove();
  rmSync(folder, { recursive: true });
}
