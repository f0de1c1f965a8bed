// PostgreSQL refuses to run as root, and the account that it gets instead may be shut out of the
// clone and of the temporary folder alike.
import { spawnSync } from 'node:child_process';
import { cpSync, lchownSync, mkdtempSync, readdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';

export const isRoot = process.getuid?.() === 0;
export const NOBODY = { uid: 65534, gid: 65534 };

const nobodyCan = (command, ...args) => spawnSync(command, args, NOBODY).status === 0;

/** A temporary folder for one server, and a way to run the programs of `installation` in it. */
export class PostgresHome {
  folder = mkdtempSync(join(isRoot ? openTempFolder() : tmpdir(), 'poolgen-postgres-'));
  spawnOptions = { ...(isRoot && NOBODY), cwd: this.folder, env: { ...process.env, LC_ALL: 'C' } };

  constructor(installation) {
    this.installation = installation;
    if (!isRoot || nobodyCan(this.program('postgres'), '--version')) return;
    // A copy, since the permissions of the clone and of the folders above it are not ours to widen.
    this.installation = join(this.folder, 'installation');
    cpSync(installation, this.installation, { recursive: true, verbatimSymlinks: true });
  }

  program(file) {
    return join(this.installation, 'bin', basename(file));
  }

  /** Gives the server's account one file, or all that is in the folder by now. */
  handOver(file) {
    if (!isRoot) return;
    for (const path of file ? [file] : ['.', ...readdirSync(this.folder, { recursive: true })]) {
      lchownSync(join(this.folder, path), NOBODY.uid, NOBODY.gid);
    }
  }
}

export function openTempFolder() {
  const candidates = [tmpdir(), '/tmp', '/var/tmp'];
  const folder = candidates.find((path) => nobodyCan('/bin/sh', '-c', 'cd "$0"', path));
  if (folder) return folder;
  throw new Error(
    `PostgreSQL runs as user ${NOBODY.uid}, who can enter none of ${candidates.join(', ')}. ` +
      'Set TMPDIR to a folder that all users may enter.',
  );
}
