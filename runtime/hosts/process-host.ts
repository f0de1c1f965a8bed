import type { ChildProcess } from 'node:child_process';
import { closeSync, existsSync, openSync, unlinkSync, writeSync } from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { partialInputs, TimeLimit, type PartialInput } from '../base/time-limit.js';
import { AppLedger, FileWords, LEDGER_SIZE } from '../wire/claims.js';
import { MESSAGE, writeFrame } from '../wire/frames.js';
import { BLOCKING, type Answer, type AppMessage } from '../wire/messages.js';
import { emptyPayload, encode } from '../wire/payload.js';
import { ANSWER_FD, LEDGER_FD, LIFELINE_FD, PipeReader, PipeWriter } from '../wire/pipe.js';
import { REPLY_FD, REQUEST_FD } from '../wire/pipe.js';
import type { HostFactory } from './create-host.js';
import type { HostOptions } from './host.js';
import { planLaunch, type Launch } from './launch.js';
import { RemoteHost } from './remote-host.js';
import type { HostedJob } from './types.js';

/** How long a stopped worker's `exit` handlers may take. */
const EXIT_MS = 1000;

/** Flags that choose what the app's process runs, or that only one process can use. */
const APP_ONLY_FLAG = /^(-e|-p|-pe|-i|--(eval|print|input-type|inspect|debug|watch|test|run))/;

export const processHost: HostFactory = (options, { tree, settings }) =>
  new ProcessHost(options, planLaunch(tree), settings.maxHeapMb);

/** A child process, reached through pipes of its own. */
class ProcessHost<Job extends HostedJob> extends RemoteHost<Job> {
  protected readonly requests: PipeWriter;
  private readonly answers: PipeWriter;
  private readonly child: ChildProcess;
  private readonly requestPipe: Socket | undefined;
  private lastResort: TimeLimit | undefined;
  private partialReply: PartialInput | undefined;

  constructor(options: HostOptions<Job>, launch: Launch, maxHeapMb?: number) {
    const source = Buffer.from(launch.source ?? '');
    const ledgerFd = createLedgerFile(source);
    super(options, new AppLedger(new FileWords(ledgerFd)));
    try {
      this.child = spawnWorker(launch.script(readSource(source.length)), ledgerFd, maxHeapMb);
    } catch (error) {
      closeSync(ledgerFd);
      throw error;
    }

    let crash: { cause: unknown } | undefined;
    this.child.on('error', (cause) => (crash = { cause }));
    // Unlike `exit`, `close` comes after the last reply has been read.
    this.child.on('close', (code, signal) => {
      this.lastResort?.cancel();
      this.endPartialReply();
      const hint = signal === 'SIGABRT' && maxHeapMb ? ', most likely for passing maxHeapMb' : '';
      this.exited(signal ? `was ended by ${signal}${hint}` : `exited with code ${code}`, crash);
      closeSync(ledgerFd);
    });
    this.child.unref();

    // When the system is out of descriptors there are no pipes, and `error` and `close` follow.
    const pipes = (this.child.stdio ?? []) as unknown as (Socket | undefined)[];
    for (const fd of [REQUEST_FD, REPLY_FD, LIFELINE_FD, ANSWER_FD]) {
      // A broken pipe means that the process has ended, which `close` reports.
      pipes[fd]?.on('error', () => {}).unref();
    }
    const reader = new PipeReader((chunk, at) => {
      if (this.partialReply !== undefined) this.endPartialReply();
      this.readFrame({ chunk, at, items: undefined });
    });
    pipes[REPLY_FD]?.on('data', (data: Buffer) => {
      reader.push(data);
      if (!reader.isInFrame) return;
      partialInputs.add((this.partialReply ??= { heardAt: 0 }));
      this.partialReply.heardAt = performance.now();
    });
    this.requestPipe = pipes[REQUEST_FD];
    this.requests = writerFor(this.requestPipe);
    this.answers = writerFor(pipes[ANSWER_FD]);
    this.post({ type: 'setup', setup: options.setup });
  }

  post(message: AppMessage): void {
    this.postTo(this.requests, message);
  }

  override answer(answer: Answer): void {
    this.postTo(answer.id === BLOCKING ? this.answers : this.requests, answer);
  }

  flush(): void {
    this.requests.flush();
  }

  protected terminate(gently: boolean): void {
    if (!gently) return void this.child.kill('SIGKILL');
    this.requestPipe?.end();
    this.lastResort = new TimeLimit(EXIT_MS, () => this.terminate(false));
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

function writerFor(pipe: Socket | undefined): PipeWriter {
  return new PipeWriter((bytes, length) => {
    if (pipe?.writable) pipe.write(Buffer.from(bytes.subarray(0, length)));
  });
}

function spawnWorker(script: string, ledgerFd: number, maxHeapMb?: number): ChildProcess {
  const flags = inheritedFlags(process.execArgv);
  if (maxHeapMb) flags.push(`--max-old-space-size=${maxHeapMb}`);
  const env = { ...process.env };
  env.NODE_OPTIONS &&= env.NODE_OPTIONS.replace(/(^|\s)--inspect\S*/g, '');
  const { spawn } = process.getBuiltinModule('node:child_process');
  return spawn(process.execPath, [...flags, '--eval', script], {
    env,
    stdio: ['ignore', 'inherit', 'inherit', 'pipe', 'pipe', 'pipe', 'pipe', ledgerFd],
    // In a group of its own, a worker is safe from Ctrl-C even before it can install a handler.
    detached: process.platform !== 'win32',
    windowsHide: true,
  });
}

function inheritedFlags(flags: readonly string[]): string[] {
  let keep = true;
  // A word without a dash is the value of the flag before it, and shares its fate.
  return flags.filter((flag) => (keep = flag.startsWith('-') ? !APP_ONLY_FLAG.test(flag) : keep));
}

/** A bundle is too long for a command line, so it is handed over in the ledger's file. */
function createLedgerFile(source: Buffer): number {
  const folder = process.platform === 'linux' && existsSync('/dev/shm') ? '/dev/shm' : tmpdir();
  const path = join(folder, `poolgen-${crypto.randomUUID()}`);
  const fd = openSync(path, 'wx+', 0o600);
  unlinkSync(path);
  writeSync(fd, Buffer.concat([Buffer.alloc(LEDGER_SIZE), source]));
  return fd;
}

function readSource(length: number): string {
  const read = `readSync(${LEDGER_FD}, bytes, 0, ${length}, ${LEDGER_SIZE})`;
  return `((bytes) => (process.getBuiltinModule('node:fs').${read}, String(bytes)))(Buffer.alloc(${length}))`;
}
