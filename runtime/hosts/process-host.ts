import type { Socket } from 'node:net';
import { partialInputs, type PartialInput } from '../base/time-limit.js';
import { AppLedger, FileWords } from '../wire/claims.js';
import { MESSAGE, writeFrame } from '../wire/frames.js';
import { BLOCKING, type Answer, type AppMessage } from '../wire/messages.js';
import { emptyPayload, encode } from '../wire/payload.js';
import { ANSWER_FD, PipeReader, PipeWriter, REPLY_FD, REQUEST_FD } from '../wire/pipe.js';
import type { HostFactory } from './create-host.js';
import type { HostOptions } from './host.js';
import { RemoteHost } from './remote-host.js';
import type { HostedJob } from './types.js';
import { WorkerProcess } from './worker-process.js';

export const processHost: HostFactory = (options, recipe) => {
  const launch = recipe.tree.launch!(recipe.tree);
  return new ProcessHost(options, new WorkerProcess(recipe, launch), launch.folder);
};

/** A child process, reached through pipes of its own. */
class ProcessHost<Job extends HostedJob> extends RemoteHost<Job> {
  protected readonly requests: PipeWriter;
  private readonly answers: PipeWriter;
  private partialReply: PartialInput | undefined;

  constructor(
    options: HostOptions<Job>,
    private readonly child: WorkerProcess,
    folder: string | undefined,
  ) {
    super(options, new AppLedger(new FileWords(child.ledgerFd)));
    child.start({
      isBusy: () => this.isBusy,
      ended: (how, crash) => {
        this.endPartialReply();
        this.exited(how, crash);
      },
    });
    const { pipes } = child;
    const reader = new PipeReader((chunk, at) => {
      const input = this.partialReply;
      if (input !== undefined) this.endPartialReply();
      this.readFrame({ chunk, at, items: undefined }, input);
    });
    pipes[REPLY_FD]?.on('data', (data: Buffer) => {
      reader.push(data);
      if (!reader.isInFrame) return;
      partialInputs.add((this.partialReply ??= { heardAt: 0 }));
      this.partialReply.heardAt = performance.now();
    });
    this.requests = writerFor(pipes[REQUEST_FD]);
    this.answers = writerFor(pipes[ANSWER_FD]);
    this.post({ type: 'setup', setup: { ...options.setup, folder } });
  }

  post(message: AppMessage): void {
    this.postTo(this.requests, message);
  }

  answer(answer: Answer): void {
    this.postTo(answer.id === BLOCKING ? this.answers : this.requests, answer);
  }

  flush(): void {
    this.requests.flush();
  }

  protected terminate(gently: boolean): void {
    if (gently) this.child.stop();
    else this.child.kill();
  }

  protected override get debugPort(): number | undefined {
    return this.child.debugPort;
  }

  /** A job that is still on its way is not stuck. To take it back would only start that over. */
  protected override takeBack(started: Job[]): void {
    if (started.length > 0 || !this.child.pipes[REQUEST_FD]?.writableLength)
      super.takeBack(started);
  }

  private endPartialReply(): void {
    partialInputs.delete(this.partialReply!);
    this.partialReply = undefined;
  }

  private postTo(writer: PipeWriter, message: AppMessage): void {
    const body = emptyPayload();
    encode(body, undefined, message, this.rules);
    writeFrame(writer, MESSAGE, 0, -1, body, undefined);
    writer.flush();
  }
}

function writerFor(pipe: Socket | null | undefined): PipeWriter {
  return new PipeWriter((bytes, length) => {
    if (pipe?.writable) pipe.write(Buffer.from(bytes.subarray(0, length)));
  });
}
