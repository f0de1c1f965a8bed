import { appendFileSync } from 'node:fs';

export class Jobs {
  add(a: number, b: number): number {
    return a + b;
  }

  /** Leaves a line for each run, in a file that outlives a killed node. */
  record(number: number): number {
    appendFileSync(process.env.RUN_LOG!, `${number}\n`);
    return -number;
  }
}
