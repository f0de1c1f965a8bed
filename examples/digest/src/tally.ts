import type { Digest } from './digester.js';
import type { Unreadable } from './files.js';
import { Progress } from './progress.js';

export class Tally {
  files = 0;
  bytes = 0;
  gzipped = 0;
  /** The sum of the files' hashes, which does not depend on the order in which they finish. */
  checksum = 0n;
  seconds = 0;
  readonly unreadable: Unreadable[] = [];

  add(result: Digest): void {
    this.files++;
    this.bytes += result.bytes;
    this.gzipped += result.gzipped;
    this.checksum = BigInt.asUintN(256, this.checksum + BigInt(`0x${result.sha256}`));
  }
}

/** Times a run, and adds up its results under a progress bar. */
export async function tally(
  label: string,
  totalBytes: number,
  results: Iterable<Digest | Unreadable> | AsyncIterable<Digest | Unreadable>,
): Promise<Tally> {
  const totals = new Tally();
  const progress = new Progress(label, totalBytes);
  const start = performance.now();
  for await (const result of results) {
    if ('problem' in result) {
      totals.unreadable.push(result);
    } else {
      totals.add(result);
      progress.advance(result.bytes);
    }
  }
  totals.seconds = (performance.now() - start) / 1000;
  progress.erase();
  return totals;
}
