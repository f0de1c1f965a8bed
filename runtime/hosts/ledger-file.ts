import { PoolgenError } from '../base/errors.js';

export interface LedgerFile {
  readonly fd: number;
  /** It has no name any more, but the folder that took it will take others. */
  readonly folder: string;
}

/**
 * Makes an unlinked file of `head` and `tail`, in the first folder that takes it. Whoever inherits
 * the descriptor reads on from the start of `tail`.
 */
export function createLedgerFile(head: Buffer, tail: Buffer): LedgerFile {
  const { TMPDIR } = process.env;
  const inMemory = process.platform === 'linux' && '/dev/shm';
  const usual = process.getBuiltinModule('node:os').tmpdir();
  const refusals: string[] = [];
  for (const folder of new Set([TMPDIR, inMemory, usual])) {
    if (!folder) continue;
    try {
      return { fd: createIn(folder, head, tail), folder };
    } catch (error) {
      const { code, name } = error as NodeJS.ErrnoException;
      // A lack of descriptors passes, so that start is tried again.
      if (code === 'EMFILE' || code === 'ENFILE') throw error;
      refusals.push(`${folder} (${code ?? name})`);
    }
  }
  const grant = process.permission ? ', and name it in --allow-fs-read and --allow-fs-write' : '';
  throw new PoolgenError(
    'POOLGEN_START_FAILED',
    `isolation: process needs a folder for a temporary file, and cannot write to ` +
      `${refusals.join(' or ')}. Set TMPDIR to a writable folder${grant}`,
  );
}

export function temporaryPath(folder: string): string {
  return process.getBuiltinModule('node:path').resolve(folder, `poolgen-${crypto.randomUUID()}`);
}

function createIn(folder: string, head: Buffer, tail: Buffer): number {
  const fs = process.getBuiltinModule('node:fs');
  const path = temporaryPath(folder);
  const fd = fs.openSync(path, 'wx+', 0o600);
  try {
    fs.unlinkSync(path);
    for (let done = 0; done < head.length;) done += fs.writeSync(fd, head, done);
    for (let done = 0; done < tail.length;) {
      done += fs.writeSync(fd, tail, done, tail.length - done, head.length + done);
    }
    return fd;
  } catch (error) {
    fs.closeSync(fd);
    throw error;
  }
}
