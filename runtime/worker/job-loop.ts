import { setImmediate } from 'node:timers';
import * as Frame from '../wire/frames.js';
import type { Extras } from '../wire/messages.js';
import { decode } from '../wire/payload.js';
import { SpinBudget } from '../wire/spin.js';
import type { Link } from './link.js';
import type { Runner } from './runner.js';

/** How long the loop may run jobs before the worker's own timers and sockets get a turn. */
const SLICE_MS = 4;
const JOBS_PER_CLOCK_READING = 16;

/** Takes jobs from a link and starts them, for as long as there are any and there is room. */
export class JobLoop {
  private state: 'waiting' | 'running' | 'yielding' = 'waiting';
  private sliceEnd = 0;
  private untilClockReading = 0;
  private readonly spinning: SpinBudget;

  constructor(
    private readonly link: Link,
    private readonly runner: Runner,
  ) {
    this.spinning = new SpinBudget(runner.setup.spin);
  }

  /** Called from the event loop, so a new slice begins. */
  wake(): void {
    this.sliceEnd = performance.now() + SLICE_MS;
    this.resume();
  }

  resume(): void {
    if (this.state !== 'waiting') return;
    this.state = 'running';
    const { link, runner } = this;
    while (runner.running < runner.setup.concurrency) {
      if (this.untilClockReading <= 0) {
        this.untilClockReading = JOBS_PER_CLOCK_READING;
        if (performance.now() > this.sliceEnd) return this.yield();
      }
      if (link.nextJob()) this.start(link.frame);
      else if (!this.spin() && link.sleep()) break;
    }
    this.state = 'waiting';
  }

  private yield(): void {
    this.state = 'yielding';
    setImmediate(() => {
      this.state = 'waiting';
      this.wake();
    });
  }

  private spin(): boolean {
    // Spinning would hold up the promises of the jobs that are under way.
    if (this.runner.running > 0 || !this.spinning.allows()) return false;
    const paid = this.link.spin();
    if (paid) this.spinning.paidOff();
    else this.spinning.wasted();
    return paid;
  }

  private start({ chunk, at, items }: Frame.FrameSource): void {
    const { runner } = this;
    const { words } = chunk;
    const header = at >> 2;
    const tag = words[header + Frame.TAG]!;
    const seq = words[header + Frame.SEQ]!;
    const isFirm = (tag & Frame.FIRM) !== 0;
    if (!this.link.claims.claim(seq) && !isFirm) return;

    const instance = runner.instances.get(words[header + Frame.SEAT]!);
    if (instance === undefined) return runner.outbox.report({ type: 'declined', seq });
    const extrasAt = words[header + Frame.EXTRAS]!;
    const extras = extrasAt
      ? (decode(chunk, at + extrasAt, undefined, undefined) as Extras)
      : undefined;
    if (instance.state === 'retiring' && !extras?.isExpedited && !isFirm)
      return runner.outbox.report({ type: 'declined', seq });
    const isTimed = (tag & Frame.TIMED) !== 0;
    // Slow jobs are all timed, so the clock is read after each of them.
    this.untilClockReading = isTimed ? 0 : this.untilClockReading - 1;
    const startedAt = isTimed ? performance.now() : undefined;
    const method = tag >> Frame.METHOD_SHIFT;
    const codec = runner.instances.dispatcher.methods[method]!.args;
    let args: unknown[];
    try {
      args = decode(chunk, at + Frame.JOB_HEADER, codec, items) as unknown[];
    } catch (error) {
      return runner.refuse(seq, method, error);
    }
    runner.run({
      instance,
      seq,
      method,
      args,
      attempt: words[header + Frame.ATTEMPT]!,
      serial: words[header + Frame.SERIAL]! >>> 0,
      extras,
      startedAt,
    });
  }
}
