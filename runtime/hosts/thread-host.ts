import { setImmediate, setTimeout } from 'node:timers';
import { MessageChannel } from 'node:worker_threads';
import type { MessagePort, TransferListItem, Worker, WorkerOptions } from 'node:worker_threads';
import { partialInputs, TimeLimit, type PartialInput } from '../base/time-limit.js';
import { AppBoard } from '../wire/claims.js';
import { BLOCKING, type Answer, type AppMessage } from '../wire/messages.js';
import type { ThreadLink } from '../wire/messages.js';
import { pack, toPostable } from '../wire/postable.js';
import { allocateRing, RingReader, RingWriter } from '../wire/ring.js';
import { SPIN_MS, SpinBudget } from '../wire/spin.js';
import { awaitAtExit, EXIT_MS, forgetAtExit, type Leaver } from './app-exit.js';
import { appFlags } from './app-flags.js';
import type { HostFactory } from './create-host.js';
import type { HostOptions } from './host.js';
import type { Launch } from './launch.js';
import { RemoteHost } from './remote-host.js';
import { assertPermitted, THREADS } from './requirements.js';
import { threadOptions } from './thread-options.js';
import { tunedThreadOptions } from './thread-tuning.js';
import { IS_ASKED, IS_LISTENING, threadScript } from './thread-script.js';
import type { HostedJob } from './types.js';

/** Results may lie unread for `DOZE_MS`, while `BACKLOG_MS` of work waits on their worker's side. */
const DOZE_MS = 2;
const BACKLOG_MS = 2.5;

export const threadHost: HostFactory = (options, { name, tree, settings }) => {
  assertPermitted('thread', [THREADS]);
  const given = tunedThreadOptions(name, settings);
  return new ThreadHost(options, tree.launch!(tree), given);
};

/** For an app in which no declaration has `maxHeapMb`, `stackMb`, `env` or `execArgv`. */
export const plainThreadHost: HostFactory = (options, { tree }) => {
  assertPermitted('thread', [THREADS]);
  return new ThreadHost(options, tree.launch!(tree), threadOptions(appFlags()));
};

/** A worker thread, reached through two rings of shared memory. */
class ThreadHost<Job extends HostedJob> extends RemoteHost<Job> implements Leaver {
  protected readonly requests: RingWriter;
  private readonly replies: RingReader;
  private readonly answered = new Int32Array(new SharedArrayBuffer(4));
  private readonly farewell = new Int32Array(new SharedArrayBuffer(8));
  private readonly mail = new MessageChannel();
  private readonly control = new MessageChannel();
  private readonly answers = new MessageChannel();
  private readonly worker: Worker;
  private readonly spinning: SpinBudget;
  /** While `polling`, a turn of the event loop is booked. While `listening`, the bell is. */
  private reading: 'polling' | 'listening' | 'over' = 'listening';
  private spinUntil = 0;
  private doze: PartialInput | undefined;
  /** How long the job that was sent last is expected to run. */
  private jobMs = 0;
  private lastResort: TimeLimit | undefined;

  constructor(options: HostOptions<Job>, launch: Launch, given: WorkerOptions) {
    const board = new AppBoard();
    super(options, board);
    const { setup } = options;
    const link: ThreadLink = {
      requests: allocateRing(),
      replies: allocateRing(),
      claims: board.memory,
      mail: this.mail.port2,
      control: this.control.port2,
      answered: this.answered,
      answers: this.answers.port2,
    };
    this.requests = new RingWriter(link.requests, this.mail.port1);
    this.replies = new RingReader(link.replies, this.mail.port1);
    this.spinning = new SpinBudget(setup.spin);

    // A bundler that sees `new Worker` looks for a file to bundle.
    const threads = process.getBuiltinModule('node:worker_threads');
    this.worker = new threads.Worker(threadScript(launch), {
      ...given,
      argv: [launch.main],
      name: `poolgen ${setup.name}`,
      workerData: { poolgen: link, source: launch.source, farewell: this.farewell },
      transferList: [link.mail, link.control, link.answers],
    });
    let crash: { cause: unknown } | undefined;
    this.worker.on('error', (cause) => (crash ??= { cause }));
    this.worker.on('exit', (code) => {
      this.lastResort?.cancel();
      forgetAtExit(this);
      this.readReplies();
      this.reading = 'over';
      this.replies.bell.wake();
      for (const { port1 } of [this.mail, this.control, this.answers]) port1.close();
      this.exited(`exited with code ${code}`, crash);
    });
    this.worker.unref();
    awaitAtExit(this);
    this.post({ type: 'setup', setup: { ...setup, folder: launch.folder } });
    this.listen();
  }

  post(message: AppMessage): void {
    this.postTo(this.control.port1, message);
  }

  answer(answer: Answer): void {
    if (answer.id !== BLOCKING) return this.post(answer);
    this.postTo(this.answers.port1, answer);
    Atomics.store(this.answered, 0, 1);
    Atomics.notify(this.answered, 0);
  }

  flush(): void {
    this.requests.flush();
    if (this.reading !== 'listening') return;
    if (this.canDoze) return this.listen();
    if (!this.spinning.allows()) return;
    this.replies.bell.mute();
    this.pollSoon();
  }

  askToLeave(): void {
    Atomics.store(this.farewell, IS_ASKED, 1);
    Atomics.notify(this.farewell, IS_ASKED);
  }

  hasLeft(): boolean {
    const { replies } = this;
    const hasLeft = Atomics.load(this.farewell, IS_LISTENING) === 0;
    replies.poll();
    while (replies.next()) this.readOutput(replies);
    return hasLeft;
  }

  protected override transmit(job: Job): boolean {
    this.jobMs = job.plan.runTime.typicalMs ?? 0;
    return super.transmit(job);
  }

  protected terminate(gently: boolean): void {
    if (gently) {
      this.lastResort = new TimeLimit(EXIT_MS, () => this.terminate(false));
      return this.askToLeave();
    }
    forgetAtExit(this);
    void this.worker.terminate();
    // Terminating references the thread again, and one that is stuck in native code never exits.
    this.worker.unref();
  }

  /** Each wake-up of the app takes a core from a worker, so short jobs' results are read in bulk. */
  private get canDoze(): boolean {
    const waitingMs = (this.jobs.size / this.setup.concurrency - 1) * this.jobMs;
    return waitingMs > BACKLOG_MS && this.jobMs < DOZE_MS;
  }

  private postTo(port: MessagePort, message: AppMessage): void {
    const packed = pack(message, this.rules);
    const moved = [packed.bytes, ...(toPostable(packed.attachments, false)?.moved ?? [])];
    port.postMessage(packed, moved as TransferListItem[]);
  }

  private readReplies(): boolean {
    const { replies } = this;
    if (!replies.poll()) return false;
    while (replies.next()) this.readFrame(replies);
    return true;
  }

  // This side spins by polling once per turn of the event loop, so the app is never blocked.
  private readonly poll = (): void => {
    if (this.reading === 'over') return;
    if (this.readReplies()) {
      this.spinning.paidOff();
      this.spinUntil = 0;
      // Callers have yet to hear of these replies, and their next calls restart the polling.
      if (this.jobs.size > 0 && !this.canDoze && this.spinning.allows()) return this.pollSoon();
    } else if (this.jobs.size > 0 && !this.canDoze) {
      const now = performance.now();
      if (now < (this.spinUntil ||= now + SPIN_MS)) return this.pollSoon();
      this.spinning.wasted();
    }
    this.listen();
  };

  private readonly onBell = (): void => {
    if (this.reading !== 'listening') return;
    this.readReplies();
    if (this.reading === 'listening') this.listen();
  };

  private readonly endDoze = (): void => {
    partialInputs.delete(this.doze!);
    this.doze = undefined;
    this.onBell();
  };

  private pollSoon(): void {
    this.reading = 'polling';
    setImmediate(this.poll);
  }

  private listen(): void {
    this.reading = 'listening';
    this.spinUntil = 0;
    const { canDoze } = this;
    this.replies.bell.listen(this.onBell, canDoze);
    if (canDoze && this.doze === undefined) {
      // No time limit expires before this doze has ended, as its job's result may lie unread.
      partialInputs.add((this.doze = { heardAt: Infinity }));
      setTimeout(this.endDoze, DOZE_MS).unref();
    }
    if (this.replies.poll()) this.pollSoon();
  }
}
