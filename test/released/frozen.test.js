// What a release wrote proves nothing once it is written again. If a test of it fails, mend the
// runtime: a checksum here is added for a new release or sample, and never changed.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readTree } from '../generator/project.js';

const RELEASES = {
  '0.1.0': '19c3a3960441ca6416a8d6993f840e2d9ce78e2c3c32aef89750447e641ac808',
};

const STORED_SAMPLES = {
  'stored-v1.json': '17b53013ed4066c6ec5860393bd610c409f198aceae8ee81cbfd40717373cb25',
  'stored-v1-queues.json': 'd88bf1cc5ac0a244d4fe9f311cfb828a8dbd8b1b0a4313889d4a7c06de981848',
  'stored-v1-schedules.json': '7f4e4df3161f60227d95a3b129521389674e31bd8733d778b824273e3ea42c68',
  'stored-v2.json': 'c7aa33877c60954d8f89358154c3974172cc0d4244f546a1358d641b402bc09e',
  'stored-v3.json': '08584b3872339a9c1c4e53bde4645136c0245b196aca1f44fb975bd83ae61a18',
  'stored-v4.json': '73407f86ebffc4b3a603c3dbec193172282fef3be294c34249dc50827776472b',
  'instances-v1.json': 'f36e68e9709884800383efabcb0d93fcd1f7b2efb213792121d7689b82e2ba79',
};

const checksumOf = (text) => createHash('sha256').update(text).digest('hex');

it('keeps the projects of each release as they were', () => {
  const checksums = readdirSync(import.meta.dirname, { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => [
      name,
      checksumOf(JSON.stringify(readTree(join(import.meta.dirname, name)))),
    ]);
  expect(Object.fromEntries(checksums)).toEqual(RELEASES);
});

it('keeps each stored sample as it was', () => {
  const folder = join(import.meta.dirname, '../engine');
  const checksums = readdirSync(folder)
    .filter((file) => /^(stored|instances)-.*\.json$/.test(file))
    .map((file) => [file, checksumOf(readFileSync(join(folder, file)))]);
  expect(Object.fromEntries(checksums)).toEqual(STORED_SAMPLES);
});
