import { openSync, writeSync } from 'node:fs';
import { setImmediate, setTimeout } from 'node:timers/promises';
import type { JobContext, Tick } from 'poolgen';

export type Action = 'return' | 'yield' | 'nap' | 'throw' | 'retire' | 'hang' | 'spin' | 'exit';
export type Receipt = [id: number, attempt: number];

// One file for all workers. An append is atomic and outlives a SIGKILL, so the file tells what
// really started, and in which order, whatever the pool believes.
const log = openSync(process.env.CHAOS_LOG!, 'a');

function logStart(...words: number[]): void {
  writeSync(log, new Int32Array(words));
}

/** The call that an attempt made is logged under the negative of that attempt's number. */
export function logNested([id, attempt]: Receipt): void {
  logStart(id, -attempt);
}

export function perform(id: number, action: Action, job: JobContext): Receipt | Promise<Receipt> {
  logStart(id, job.attempt);
  return behave([id, job.attempt], action, job);
}

/** Only a first attempt misbehaves. */
function behave(receipt: Receipt, action: Action, job: JobContext): Receipt | Promise<Receipt> {
  if (job.attempt > 1) return receipt;
  switch (action) {
    case 'yield':
      return setImmediate(receipt);
    case 'nap':
      return setTimeout(2, receipt);
    case 'throw':
      throw Object.assign(new Error(`${receipt[0]} failed`), { code: 'THROWN' });
    case 'hang':
      return new Promise(() => {});
    case 'spin':
      for (;;);
    case 'exit':
      return process.exit(7);
    case 'retire':
      job.retire();
  }
  return receipt;
}

export class Subject {
  private runs = 0;

  run(id: number, action: Action, _ballast: string, job: JobContext): Receipt | Promise<Receipt> {
    this.runs++;
    return perform(id, action, job);
  }

  countRuns(): number {
    return this.runs;
  }
}

export class Judge extends Subject {
  onError(): { elsewhere: boolean } {
    return { elsewhere: true };
  }
}

export class Batches {
  onBatch(items: [id: number, action: Action][], job: JobContext): Promise<Receipt[]> {
    // Every item starts with its batch, so all are logged before any can end the worker.
    const receipts = items.map(([id]): Receipt => [id, job.attempt]);
    logStart(...receipts.flat());
    return Promise.all(items.map(([, action], at) => behave(receipts[at]!, action, job)));
  }
}

export class Clock extends Subject {
  /** Logged under a negative number that stands for its instant. */
  tick({ scheduledFor, attempt }: Tick): void {
    logStart(-1 - (scheduledFor.getTime() % 2 ** 30), attempt);
  }
}
