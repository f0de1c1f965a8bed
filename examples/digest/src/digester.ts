import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { Pool } from 'poolgen';
import { blocksOf, unreadable, type Unreadable } from './files.js';

export interface Digest {
  path: string;
  sha256: string;
  bytes: number;
  gzipped: number;
}

/** With no `size`, the pool has one thread for each core. */
@Pool({ name: 'digester' })
export class Digester {
  /** Hashes and compresses one file. */
  digest(path: string): Digest | Unreadable {
    const hash = createHash('sha256');
    let bytes = 0;
    let gzipped = 0;
    try {
      for (const block of blocksOf(path)) {
        hash.update(block);
        bytes += block.length;
        // Blocks that are gzipped one by one still make a valid gzip file when joined.
        gzipped += gzipSync(block).length;
      }
    } catch (error) {
      return unreadable(path, error);
    }
    return { path, sha256: hash.digest('hex'), bytes, gzipped };
  }
}
