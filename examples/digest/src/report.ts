import type { Unreadable } from './files.js';
import type { Tally } from './tally.js';

interface Outcome {
  folder: string;
  /** What could not even be listed. */
  unlisted: Unreadable[];
  threads: number;
  pooled: Tally;
  alone: Tally;
}

function size(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(bytes || 1) / 3), 4);
  return `${(bytes / 1000 ** power).toFixed(power && 1)} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

function row(label: string, value: string): void {
  console.log(`${label.padEnd(12)} ${value}`);
}

export function report({ folder, unlisted, threads, pooled, alone }: Outcome): void {
  const unreadable = [...unlisted, ...pooled.unreadable];
  for (const { path, problem } of unreadable) console.error(`Cannot read ${path} (${problem})`);

  row('Folder', folder);
  row('Files', `${pooled.files.toLocaleString('en')} read, ${unreadable.length} unreadable`);
  if (pooled.files === 0) return;
  row('Size', `${size(pooled.bytes)}, ${size(pooled.gzipped)} gzipped`);
  row('Checksum', pooled.checksum.toString(16).padStart(64, '0'));
  if (pooled.checksum !== alone.checksum) {
    return row('Speed-up', 'unknown, since files changed between the two runs');
  }
  const speedUp = alone.seconds / pooled.seconds;
  const note =
    speedUp < 1 && alone.seconds < 0.5 ? ' (too little work to repay starting threads)' : '';
  row('One thread', `${alone.seconds.toFixed(2)} s`);
  row(`Pool of ${threads}`, `${pooled.seconds.toFixed(2)} s`);
  row('Speed-up', `${speedUp.toFixed(2)}x${note}`);
}
