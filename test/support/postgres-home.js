// PostgreSQL refuses to run as root, and the account that it gets instead may be shut out of the
// clone and of the temporary folder alike.
import { spawnSync } from 'node:child_process';
import { cpSync, lchownSync, mkdtempSync, readdirSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const isRoot = process.getuid?.() === 0;
const NOBODY = { uid: 65534, gid: 65534 };

const nobodyCan = (command, ...args) => spawnSync(command, args, NOBODY).status === 0;

/**
 * Makes a temporary folder with these files, for a server of the PostgreSQL in `installation`.
 * Returns it with the `account` to spawn as, and an `installation` that this account can run.
 */
export function makeHome(installation, files) {
  const folder = mkdtempSync(join(isRoot ? openTempFolder() : tmpdir(), 'poolgen-postgres-'));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  if (!isRoot) return { folder, installation, account: {} };

  // A copy, since the permissions of the clone and of the folders above it are not ours to widen.
  if (!nobodyCan(join(installation, 'bin/postgres'), '--version')) {
    const copy = join(folder, 'installation');
    cpSync(installation, copy, { recursive: true, verbatimSymlinks: true });
    installation = copy;
  }
  for (const path of ['.', ...readdirSync(folder, { recursive: true })]) {
    lchownSync(join(folder, path), NOBODY.uid, NOBODY.gid);
  }
  return { folder, installation, account: NOBODY };
}

function openTempFolder() {
  const candidates = [tmpdir(), '/tmp', '/var/tmp'];
  const folder = candidates.find((path) => nobodyCan('/bin/sh', '-c', 'cd "$0"', path));
  if (folder) return folder;
  throw new Error(
    `PostgreSQL runs as user ${NOBODY.uid}, who can enter none of ${candidates.join(', ')}. ` +
      'Set TMPDIR to a folder that all users may enter.',
  );
}
