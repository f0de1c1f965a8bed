import type { ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { TimeLimit } from '../base/time-limit.js';
import { LIFELINE_FD, REQUEST_FD } from '../wire/pipe.js';
import { awaitAtExit, EXIT_MS, forgetAtExit, type Leaver } from './app-exit.js';
import type { HostRecipe } from './create-host.js';
import type { Launch } from './launch.js';
import { createLedgerFile, temporaryPath } from './ledger-file.js';
import { processCommand, type ProcessCommand } from './process-command.js';
import { drain, outputMode, OUTPUTS } from './process-output.js';
import { ASKED_AT, processScript } from './process-script.js';
import { assertHonoured, assertPermitted, THREADS } from './requirements.js';

/** A tool that has left the process's group can keep its output open for ever. */
const LAST_OUTPUT_MS = 100;

const NEVER_RAN =
  "it ended before it ran the worker's entry, as it does for a bad flag or preload in execArgv " +
  'or NODE_OPTIONS. Its standard error says more';

export interface ProcessListener {
  isBusy(): boolean;
  /** All that it has written has been read. */
  ended(how: string, crash: { cause: unknown } | undefined): void;
}

/** The life of one worker process, and of the tools that it starts, which share its group. */
export class WorkerProcess implements Leaver {
  readonly ledgerFd: number;
  /** When the system is out of descriptors there are none, and the process ends at once. */
  pipes: readonly (Socket | null | undefined)[] = [];
  private readonly fs = process.getBuiltinModule('node:fs');
  private readonly command: ProcessCommand;
  private readonly script: Buffer;
  private readonly folder: string;
  private child!: ChildProcess;
  private listener!: ProcessListener;
  private state: 'running' | 'exited' | 'ended' = 'running';
  private limit: TimeLimit | undefined;
  private failure: { cause: unknown } | undefined;
  /** What its script has said. */
  private report = '';
  private scriptFile: string | undefined;

  constructor(
    private readonly recipe: HostRecipe,
    private readonly launch: Launch,
  ) {
    // The process watches its app from a thread.
    const needs = [['child', '--allow-child-process'], THREADS] as const;
    assertPermitted('process', needs, ', beside --allow-fs-write for TMPDIR');
    assertHonoured('process', recipe.settings);
    this.command = processCommand(recipe);
    const [head, script] = processScript(launch, this.command);
    this.script = script;
    ({ fd: this.ledgerFd, folder: this.folder } = createLedgerFile(head, script));
  }

  get debugPort(): number | undefined {
    return parseInt(this.report) || undefined;
  }

  get isBusy(): boolean {
    return this.listener.isBusy();
  }

  start(listener: ProcessListener): void {
    this.listener = listener;
    try {
      this.child = this.spawn();
    } catch (error) {
      this.cleanUp();
      throw error;
    }
    const { child } = this;
    child.on('error', (cause) => (this.failure = { cause }));
    child.on('exit', (code, signal) => {
      this.kill();
      this.state = 'exited';
      this.limit?.cancel();
      if (!this.pipes[1] && !this.pipes[2]) return;
      this.limit = new TimeLimit(LAST_OUTPUT_MS, () => this.end(code, signal));
    });
    // Unlike `exit`, `close` comes after the last reply has been read.
    child.on('close', (code, signal) => this.end(code, signal));
    // Deno throws here for a process that did not start.
    if (child.pid !== undefined) child.unref();

    this.pipes = (child.stdio ?? []) as unknown as Socket[];
    // A broken pipe means that the process has ended, which `close` reports.
    for (const pipe of this.pipes) pipe?.on('error', () => {}).unref();
    for (const [fd, name] of OUTPUTS)
      this.pipes[fd]?.on('data', (data) => process[name].write(data));
    this.pipes[LIFELINE_FD]?.setEncoding('utf8').on('data', (text: string) => {
      this.report += text;
      this.removeScriptFile();
    });
    awaitAtExit(this);
  }

  /** Lets it run its `exit` handlers. */
  stop(): void {
    this.markAsked();
    this.pipes[REQUEST_FD]?.end();
    this.limit ??= new TimeLimit(EXIT_MS, () => this.kill());
  }

  kill(): void {
    const { child } = this;
    // Once its group is empty, that number may be another's.
    if (this.state !== 'running' || child.pid === undefined) return;
    try {
      process.kill(-child.pid, 'SIGKILL');
    } catch {
      // The group is empty, or this is Windows, which ends a process's children with it.
      child.kill('SIGKILL');
    }
  }

  askToLeave(): void {
    this.markAsked();
    // Unlike `end`, this takes no turn of the event loop.
    this.pipes[REQUEST_FD]?.destroy();
  }

  hasLeft(): boolean {
    const isOpen = drain(this.pipes[LIFELINE_FD], (data) => (this.report += String(data)));
    for (const [fd, name] of OUTPUTS) drain(this.pipes[fd], (data) => process[name].write(data));
    // One that has yet to run its script has no handlers.
    return !isOpen || this.report === '';
  }

  giveUp(): void {
    this.kill();
    this.removeScriptFile();
  }

  private spawn(): ChildProcess {
    const { words, env, startsIn } = this.command;
    const entry = this.entryArguments();
    const { ledgerFd } = this;
    const outputs = OUTPUTS.map(([, name]) => outputMode(name));
    const args = [...words.slice(1), ...entry, this.launch.main];
    return process.getBuiltinModule('node:child_process').spawn(words[0]!, args, {
      env,
      cwd: startsIn,
      stdio: [
        entry[0] === '-' ? ledgerFd : 'ignore',
        ...outputs,
        'pipe',
        'pipe',
        'pipe',
        'pipe',
        ledgerFd,
      ],
      // In a group of its own, a worker is safe from Ctrl-C even before it can install a handler.
      detached: process.platform !== 'win32',
      windowsHide: true,
    });
  }

  /** Deno reads no script from a descriptor, and Bun gives such a one the globals of `--eval`. */
  private entryArguments(): string[] {
    const { bun, deno } = process.versions;
    if (deno) {
      const url = `data:text/javascript,${encodeURIComponent(String(this.script))}`;
      // It finds a project's packages from its main script, which a bundle must not run.
      return this.launch.source === undefined ? ['--preload', url] : [url];
    }
    if (!bun) return ['-'];
    this.scriptFile = `${temporaryPath(this.folder)}.mjs`;
    this.fs.writeFileSync(this.scriptFile, this.script, { flag: 'wx', mode: 0o600 });
    return [this.scriptFile];
  }

  private end(code: number | null, signal: NodeJS.Signals | null): void {
    if (this.state === 'ended') return;
    this.state = 'ended';
    this.limit?.cancel();
    forgetAtExit(this);
    const reason = this.report === '' && !signal ? NEVER_RAN : this.report.replace(/.*\n/, '');
    const isFull = signal === 'SIGABRT' && this.recipe.settings.maxHeapMb;
    const hint = isFull ? ', most likely for passing maxHeapMb' : '';
    this.listener.ended(
      signal ? `was ended by ${signal}${hint}` : `exited with code ${code}`,
      this.failure ?? (reason ? { cause: new Error(reason) } : undefined),
    );
    this.cleanUp();
  }

  private markAsked(): void {
    this.fs.writeSync(this.ledgerFd, Uint8Array.of(1), 0, 1, ASKED_AT);
  }

  private cleanUp(): void {
    this.fs.closeSync(this.ledgerFd);
    this.removeScriptFile();
  }

  private removeScriptFile(): void {
    if (this.scriptFile) this.fs.rmSync(this.scriptFile, { force: true });
    this.scriptFile = undefined;
  }
}
