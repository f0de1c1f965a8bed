import type { JobJson } from 'bullmq';
import { Latch } from '../../base/latch.js';
import { takeFromFull } from '../bullmq/full-redis.js';
import type { RawRedis } from '../bullmq/raw.js';
import { takeByLua, type TakenJob } from '../bullmq/take-by-lua.js';
import { pause, type Link } from '../link/link.js';
import type { StoredQueue } from '../stored-queue.js';
import type { Arrivals } from './arrivals.js';
import type { Claim } from './claim.js';
import { TOKEN_PREFIX } from './recorder.js';

const MOST_TAKEN_AT_ONCE = 256;
/** While the only jobs are this node's own, one at a time, it looks for others no oftener than this. */
const QUIET_MS = 5;

/** What BullMQ answers when asked for a job: the job, or how long there will be none. */
type Taken = [job?: JobJson | null, id?: string, limitedForMs?: number, nextDueAt?: number];

export interface TakerParts {
  readonly queue: StoredQueue;
  readonly arrivals: Arrivals;
  readonly node: string;
  readonly isRateLimited: boolean;
  /** How many more calls the node can use now. */
  room(): number;
  claim(taken: TakenJob): Claim;
  /** A request for jobs has ended. */
  answered(): void;
  failed(error: unknown): void;
}

/** Asks the engine for one declaration's jobs, no more than the node has room for. */
export class Taker {
  private readonly link: Link;
  /** Jobs that are being asked for. */
  private reserved = 0;
  /** How many calls the last job held, and so probably the next. */
  private callsPerJob = 1;
  /** As far as this node knows, no job waits. */
  private isDrained = false;
  /** The last job that this node has added. */
  private lastOwnId = '';
  /** The last job that it took was that one, and it had asked for it unprompted. */
  private isQuiet = false;
  /** How many such requests are under way. */
  private unprompted = 0;
  private readonly crowding = new Latch();
  private isStopped = false;
  private lastToken = 0;
  private readonly change = new Latch();

  constructor(private readonly parts: TakerParts) {
    this.link = parts.queue.link;
    void this.serve();
  }

  private get room(): number {
    return this.parts.room() - this.reserved;
  }

  /** The node may want jobs again. */
  wake(): void {
    this.change.open();
  }

  stop(): void {
    this.isStopped = true;
    this.wake();
  }

  /** This node is adding jobs. It asks for a single one at once, and does not wait to be woken. */
  expect(count: number, id: string): void {
    this.lastOwnId = id;
    if (count > 1 || !this.isDrained || this.room <= 0) return this.endQuiet();
    this.unprompted++;
    void this.takeOne()
      .catch((): Taken => [])
      .then(([, takenId]) => {
        this.unprompted--;
        if (takenId === id) this.isQuiet = true;
        else this.endQuiet();
        // The request has kept a place, which is free again.
        if (!takenId) this.wake();
      });
  }

  /** Lets an operation bring the next job along, under the token that it has just given up. */
  async takingNext(
    mayTake: boolean,
    token: string,
    act: (fetchNext: boolean) => Promise<unknown>,
  ): Promise<void> {
    if (!mayTake || this.isDrained || this.room <= 0) await act(false);
    else await this.take(token, () => act(true));
  }

  private endQuiet(): void {
    this.isQuiet = false;
    this.crowding.open();
  }

  private async serve(): Promise<void> {
    let width = 1;
    let isReported = false;
    while (!this.isStopped) {
      try {
        if (this.room <= 0) await this.change.wait();
        else width = await this.takeSome(Math.min(width, Math.ceil(this.room / this.callsPerJob)));
        isReported = false;
      } catch (error) {
        if (this.isStopped) return;
        if (!isReported) this.parts.failed(error);
        isReported = true;
        await pause(this.link.blockMs / 10);
      }
    }
  }

  /** Returns how many to ask for next: twice as many while there are jobs, and then one. */
  private async takeSome(count: number): Promise<number> {
    const isBulk = count > 2 && this.link.server === 'redis' && !this.parts.isRateLimited;
    // The first makes delayed jobs due, and the last says how long there will be none.
    const answers = await Promise.all(
      isBulk
        ? [this.takeOne(), this.takeMany(count - 2), this.takeOne()]
        : Array.from({ length: count }, () => this.takeOne()),
    );
    const empty = answers.findLast((answer) => answer && !answer[0]);
    if (!empty) return Math.min(2 * count, MOST_TAKEN_AT_ONCE);
    if (this.room <= 0) return 1;
    const [, , limitedForMs, nextDueAt] = empty;
    const { link } = this;
    const { blockMs } = link;
    // Each job wakes the node that has already taken it, which would double the requests.
    if (this.isQuiet) {
      await Promise.race([pause(QUIET_MS), this.crowding.wait()]);
      this.endQuiet();
    }
    const waitMs = Math.min(nextDueAt ? nextDueAt - link.now() : Infinity, blockMs);
    if (limitedForMs) await pause(Math.min(limitedForMs, blockMs));
    else if (waitMs > 0) await this.parts.queue.run((backend) => backend.waitForJob(waitMs / 1000));
    return 1;
  }

  private takeOne(): Promise<Taken> {
    const take = async (ask: (token: string) => Promise<unknown>): Promise<Taken> => {
      if (this.room <= 0) return [];
      const token = this.nextToken();
      return this.take(token, () => ask(token));
    };
    return this.parts.queue.runEvenIfFull(
      (backend) => take((token) => backend.moveToActive(token)),
      (raw, backend) => take((token) => takeFromFull(raw, backend, token, this.link.settings.lock)),
    );
  }

  private takeMany(most: number): Promise<void> {
    const { link } = this;
    return this.parts.queue.raw(async (raw) => {
      const count = Math.min(most, this.room);
      if (count <= 0) return;
      const lock = { token: this.nextToken(), lockMs: this.link.settings.lock, now: link.now() };
      await this.expecting(count, link.watch(takeByLua(raw as RawRedis, count, lock)));
    });
  }

  private nextToken(): string {
    return `${TOKEN_PREFIX}${this.parts.node}:${++this.lastToken}`;
  }

  private async take(token: string, ask: () => Promise<unknown>): Promise<Taken> {
    let taken: Taken = [];
    const receive = (answer: unknown): TakenJob[] => {
      const [job, id] = (taken = (answer ?? []) as Taken);
      this.isDrained = !job || id === this.lastOwnId;
      return job ? [{ id: id!, token, job }] : [];
    };
    await this.expecting(1, this.link.watch(ask()).then(receive));
    return taken;
  }

  /** Keeps places for the jobs that a request may bring. */
  private async expecting(places: number, request: Promise<readonly TakenJob[]>): Promise<void> {
    const { parts } = this;
    const arrive = (jobs: readonly TakenJob[]): void => {
      for (const taken of jobs) {
        const claim = parts.claim(taken);
        this.callsPerJob = claim.pack?.calls.length || 1;
        parts.arrivals.add(claim, taken.id === this.lastOwnId && this.unprompted === 1);
      }
    };
    this.reserved += places;
    try {
      await parts.arrivals.expect(request.then(arrive));
    } finally {
      this.reserved -= places;
      parts.answered();
    }
  }
}
