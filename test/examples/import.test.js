import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, watch } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { isBad, writeSample } from '../../examples/import/sample.js';
import { startPostgres } from '../support/servers.js';
import { mainOf, run } from './support.js';

const COUNT = 40_000;

test('import: killed midway and started again, it stores each row and each reject once', async () => {
  const [main, server] = await Promise.all([mainOf('import'), startPostgres()]);
  const folder = mkdtempSync(join(tmpdir(), 'poolgen-import-'));
  const database = new pg.Client(server.url);
  onTestFinished(async () => {
    await database.end();
    await server.remove();
    rmSync(folder, { recursive: true });
  });
  const file = join(folder, 'orders.ndjson');
  const env = { ...process.env, DATABASE_URL: server.url };
  writeSample(file, COUNT);
  await database.connect();
  // A row that is never committed holds the import at its line, well past a checkpoint.
  await database.query('CREATE TABLE orders (line int PRIMARY KEY, customer text, cents bigint)');
  await database.query('BEGIN; INSERT INTO orders VALUES (14000)');

  const first = spawn(process.execPath, [main, file], { env, stdio: 'ignore' });
  const rejected = () => readFileSync(`${file}.rejects`, 'utf8').split('\n').slice(0, -1);
  const watcher = watch(folder, (_, name) => {
    if (name.endsWith('.rejects') && rejected().length >= 12) first.kill('SIGKILL');
  });
  expect(await once(first, 'exit')).toEqual([null, 'SIGKILL']);
  watcher.close();
  await database.query('ROLLBACK');

  const { status, stdout, stderr } = await run(process.execPath, [main, file], { env });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout).toContain('from line 10001');
  const all = Array.from({ length: COUNT }, (_, i) => i + 1);
  const { rows } = await database.query('SELECT * FROM orders ORDER BY line');
  expect(rows.map(({ line }) => line)).toEqual(all.filter((line) => !isBad(line)));
  expect(rows.filter(({ line, customer }) => customer !== `Zoë ${line % 5000}`)).toEqual([]);
  expect(rejected().map((text) => JSON.parse(text).line)).toEqual(all.filter(isBad));
}, 180_000);
