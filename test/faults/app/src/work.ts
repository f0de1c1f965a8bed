import { setTimeout } from 'node:timers/promises';
import type { JobContext } from 'poolgen';
import { log } from './log.js';

export class Work {
  /** One that is aborted leaves no line, and so has not run. */
  async run(number: number, ms: number, job: JobContext): Promise<number> {
    if (ms > 0) await setTimeout(ms, undefined, { signal: job.signal });
    log(`job ${number}`);
    return -number;
  }

  fail(number: number): number {
    log(`job ${number}`);
    throw new Error(`${number} fails`);
  }
}

export class NewWork extends Work {
  async added(number: number, ms: number, job: JobContext): Promise<number> {
    return this.run(number, ms, job);
  }
}
