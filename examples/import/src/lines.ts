import { appendFileSync, createReadStream, statSync, truncateSync } from 'node:fs';
import type { JobContext, WorkerContext } from 'poolgen';
import { loadCheckpoint, saveCheckpoint, type Checkpoint } from './checkpoint.js';
import { drawProgress, eraseProgress } from './progress.js';

const NEWLINE = 10;
const LINES_PER_CHECKPOINT = 5000;

export interface Line {
  number: number;
  /** The offset at which the next line starts. */
  end: number;
  text: string;
}

/** The source. Its hooks come in the order of the lines, so each can move the checkpoint on. */
export class Lines {
  private file = '';
  private size = 0;
  private checkpoint!: Checkpoint;
  private isStuck = false;

  onInit({ args: file }: WorkerContext<string>): void {
    this.file = file;
    this.size = statSync(file).size;
    this.checkpoint = loadCheckpoint(file);
    // The rejects since the checkpoint are about to be found again.
    appendFileSync(`${file}.rejects`, '');
    truncateSync(`${file}.rejects`, this.checkpoint.rejectBytes);
  }

  async *read({ signal }: JobContext): AsyncGenerator<Line> {
    let { line: number, offset: end } = this.checkpoint;
    let rest: Buffer = Buffer.alloc(0);
    for await (const block of createReadStream(this.file, { start: end, signal })) {
      rest = Buffer.concat([rest, block as Buffer]);
      for (let at; (at = rest.indexOf(NEWLINE)) >= 0; rest = rest.subarray(at + 1)) {
        if (this.isStuck) return;
        yield { number: ++number, end: (end += at + 1), text: rest.toString('utf8', 0, at) };
      }
    }
    if (rest.length > 0) yield { number: number + 1, end: end + rest.length, text: String(rest) };
  }

  onAck(line: Line): void {
    this.pass(line);
  }

  onFail(line: Line, error: Error): void {
    if (this.isStuck) return;
    // Any other failure is not the line's fault, so the checkpoint has to stay before it.
    if (error.name !== 'SyntaxError') {
      console.error(`Line ${line.number} could not be imported: ${error.message}`);
      this.isStuck = true;
      return;
    }
    const reject = `${JSON.stringify({ line: line.number, error: error.message, text: line.text })}\n`;
    appendFileSync(`${this.file}.rejects`, reject);
    this.checkpoint.rejectBytes += Buffer.byteLength(reject);
    this.pass(line);
  }

  onStop(): void {
    saveCheckpoint(this.file, this.checkpoint);
    eraseProgress();
  }

  private pass({ number, end }: Line): void {
    if (this.isStuck) return;
    this.checkpoint.line = number;
    this.checkpoint.offset = end;
    if (number % LINES_PER_CHECKPOINT !== 0) return;
    saveCheckpoint(this.file, this.checkpoint);
    drawProgress(end / this.size);
  }
}
