import { closeSync, openSync, readdirSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';

export interface Unreadable {
  path: string;
  problem: string;
}

export interface Listing {
  files: { path: string; size: number }[];
  unreadable: Unreadable[];
}

const block = Buffer.alloc(1024 * 1024);

export function unreadable(path: string, error: unknown): Unreadable {
  // Node's messages end with the system call and the path, after a comma.
  return { path, problem: (error as Error).message.split(', ')[0] };
}

/** Reads a file of any size through one buffer. Each block is overwritten by the next. */
export function* blocksOf(path: string): Generator<Buffer> {
  const file = openSync(path, 'r');
  try {
    for (let length; (length = readSync(file, block)) > 0;) yield block.subarray(0, length);
  } finally {
    closeSync(file);
  }
}

/** Follows links to files, but not links to folders, which can form loops. */
export function listFiles(folder: string, into: Listing = { files: [], unreadable: [] }): Listing {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    try {
      const stats = statSync(path);
      if (stats.isFile()) into.files.push({ path, size: stats.size });
      else if (entry.isDirectory()) listFiles(path, into);
    } catch (error) {
      into.unreadable.push(unreadable(path, error));
    }
  }
  return into;
}

/** Reads each file once, so that neither timed run pays for the disk on behalf of the other. */
export function* warmUp(paths: string[]): Generator<number> {
  for (const path of paths) {
    try {
      for (const { length } of blocksOf(path)) yield length;
    } catch {
      // The timed runs meet the same error, and report it.
    }
  }
}
