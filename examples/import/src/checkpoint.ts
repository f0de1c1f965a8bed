import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';

/** Every line before this place is in the table, or in the file of rejects. */
export interface Checkpoint {
  line: number;
  offset: number;
  /** The size of the file of rejects at that point. */
  rejectBytes: number;
}

export function loadCheckpoint(file: string): Checkpoint {
  if (!existsSync(`${file}.checkpoint`)) return { line: 0, offset: 0, rejectBytes: 0 };
  return JSON.parse(readFileSync(`${file}.checkpoint`, 'utf8')) as Checkpoint;
}

/** By a rename, so that a kill cannot leave half of one. */
export function saveCheckpoint(file: string, checkpoint: Checkpoint): void {
  writeFileSync(`${file}.checkpoint.new`, JSON.stringify(checkpoint));
  renameSync(`${file}.checkpoint.new`, `${file}.checkpoint`);
}
