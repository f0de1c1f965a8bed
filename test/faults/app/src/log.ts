import { appendFileSync } from 'node:fs';

/** Leaves a line for each piece of finished work, in a file that outlives a killed node. */
export function log(...lines: string[]): void {
  appendFileSync(process.env.RUN_LOG!, lines.map((line) => `${line}\n`).join(''));
}
