import { readSync, writeSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import type { Chunk } from '../wire/chunk.js';
import { FileWords, WorkerLedger } from '../wire/claims.js';
import { KIND_MASK, MESSAGE, REPLY_HEADER, TAG, type FrameSource } from '../wire/frames.js';
import type { Answer, AppMessage } from '../wire/messages.js';
import { decode } from '../wire/payload.js';
import { LEDGER_FD, LIFELINE_FD, PipeReader, PipeWriter } from '../wire/pipe.js';
import { ANSWER_FD, REPLY_FD, REQUEST_FD } from '../wire/pipe.js';
import type { Link, LinkListener } from './link.js';

/** Runs on a thread of its own, so that it ends even a process that is stuck in a loop, and its tools. */
const LIFELINE = `
new (process.getBuiltinModule('node:net').Socket)({ fd: ${LIFELINE_FD}, writable: false })
  .on('error', () => {})
  .on('close', () => process.kill(process.platform === 'win32' ? process.pid : -process.pid, 'SIGKILL'))
  .resume();`;

/** A child process's end of its pipes. */
export class ProcessLink implements Link {
  frame!: FrameSource;
  // Blocking writes: a reply that waited in a buffer would be held up by the next job.
  readonly replies = new PipeWriter((bytes, length) => {
    for (let sent = 0; sent < length;) sent += writeSync(REPLY_FD, bytes, sent, length - sent);
  });
  claims!: WorkerLedger;
  private jobs: FrameSource[] = [];
  private taken = 0;
  private asleep = true;
  private hasEndpoint = false;

  connect({ onMessage, onJobs, outbox }: LinkListener): void {
    this.claims = new WorkerLedger(new FileWords(LEDGER_FD), (seq) =>
      outbox.report({ type: 'declined', seq }),
    );
    const reader = new PipeReader((chunk: Chunk, at: number) => {
      if ((chunk.words[(at >> 2) + TAG]! & KIND_MASK) === MESSAGE) {
        const message = decode(chunk, at + REPLY_HEADER, undefined, undefined) as AppMessage;
        if (message.type === 'open' && message.endpoint) this.hasEndpoint = true;
        onMessage(message);
      } else {
        this.jobs.push({ chunk, at, items: undefined });
      }
    });
    const { Socket } = process.getBuiltinModule('node:net');
    new Socket({ fd: REQUEST_FD, writable: false })
      .on('data', (data) => {
        reader.push(data);
        if (!this.asleep) return;
        this.asleep = false;
        onJobs();
      })
      .on('error', () => process.exit())
      .on('close', () => process.exit());

    process.on('uncaughtExceptionMonitor', (error) => {
      outbox.report({ type: 'dying', error: outbox.sendable(error) });
      // Node would now print the error, with any credentials that it quotes. The app screens them.
      if (this.hasEndpoint && process.listenerCount('uncaughtException') === 0) process.exit(1);
    });
    // A signal to the whole group is meant for the app, which lets running jobs finish.
    process.on('SIGINT', () => {}).on('SIGTERM', () => {});
    new Worker(LIFELINE, { eval: true, execArgv: [], env: {} }).unref();
  }

  nextJob(): boolean {
    const job = this.jobs[this.taken];
    if (job === undefined) return false;
    this.frame = job;
    if (++this.taken * 2 >= this.jobs.length) {
      this.jobs = this.jobs.slice(this.taken);
      this.taken = 0;
    }
    return true;
  }

  spin(): boolean {
    return false;
  }

  sleep(): boolean {
    this.asleep = true;
    return true;
  }

  isAborted(): boolean {
    return false;
  }

  waitForRoom(): void {}

  waitForAnswer(): Answer {
    let answer: Answer | undefined;
    const reader = new PipeReader((chunk, at) => {
      answer = decode(chunk, at + REPLY_HEADER, undefined, undefined) as Answer;
    });
    while (answer === undefined) {
      const data = Buffer.allocUnsafe(64 * 1024);
      const length = readSync(ANSWER_FD, data);
      if (length === 0) process.exit();
      reader.push(data.subarray(0, length));
    }
    return answer;
  }
}
