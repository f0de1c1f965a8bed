import type { IQueueBackend, JobJson, MinimalJob } from 'bullmq';
import type { Priority } from '../options/types.js';
import type { JobEntry } from './bullmq/add-by-sql.js';
import { forgetStalls } from './bullmq/failed-jobs.js';
import { addOnFull } from './bullmq/full-redis.js';
import { readHeads, type Found, type Head } from './bullmq/heads.js';
import { mend, type Gap } from './bullmq/lines.js';
import type { RawQueue, RawRedis } from './bullmq/raw.js';
import { correctClock } from './bullmq/server-time.js';
import { escapeName, parseFailure, PRIORITY_NUMBERS, VERSION } from './format.js';
import type { Outcome, StoredCall } from './format.js';
import { diagnose } from './link/diagnosis.js';
import type { Link } from './link/link.js';
import type { QueueSpec, Session } from './link/session.js';
import type { EngineCounts } from './types.js';

export interface NewJob {
  readonly id: string;
  readonly method: string;
  readonly data: StoredCall;
  readonly priority: Priority;
  /** By the server's clock. Without it, the job may start at once. */
  readonly at?: number | undefined;
  /** When it was first sent, by the server's clock. It tells the job from others with its id. */
  readonly timestamp?: number;
}

/** The last moment that a `Date` can hold, which both servers can store. */
const LATEST_DUE = 8.64e15;

const CLEARED_AT = `poolgen.${VERSION}.cleared`;

/** BullMQ's lists of queued jobs, from the back: those behind their key, and last those with no priority. */
export const WAITING = ['waiting-children', 'prioritized', 'wait'] as const;

/** With a job's id, the name of the note that its removal leaves. */
export const REMOVED_NOTE = 'removed:';

/** BullMQ's operations ask for a whole job, and read only this much of it. */
export function handleOf(id: string): MinimalJob {
  return { id, opts: { attempts: 0 } } as MinimalJob;
}

export function entriesOf(jobs: readonly NewJob[], now: number): JobEntry[] {
  return jobs.map(({ id, method, data, priority, at = 0, timestamp = now }) => {
    const delay = Math.max(Math.ceil(Math.min(at, LATEST_DUE) - timestamp), 0);
    const opts = { priority: PRIORITY_NUMBERS[priority], ...(delay > 0 && { delay }) };
    const job = { name: escapeName(method), data: JSON.stringify(data), opts, timestamp };
    return { job: job as JobJson, jobId: id, key: data.key };
  });
}

/** One declaration's BullMQ queue, in poolgen's terms. */
export class StoredQueue {
  constructor(
    readonly link: Link,
    readonly spec: QueueSpec,
  ) {}

  get name(): string {
    return this.spec.name;
  }

  run<T>(operation: (backend: IQueueBackend, session: Session) => Promise<T>): Promise<T> {
    const { link } = this;
    return link.run((session) => {
      const backend = session.queue(this.spec);
      if (link.clockOffset !== 0) correctClock(backend, link);
      return operation(backend, session);
    });
  }

  /** For the functions in `./bullmq`. */
  raw<T>(operation: (raw: RawQueue) => Promise<T>): Promise<T> {
    return this.link.run((session) => operation(session.raw(this.name)));
  }

  /** For what a full Redis refuses, although it is needed to drain it. */
  runEvenIfFull<T>(
    operation: (backend: IQueueBackend, session: Session) => Promise<T>,
    onFull: (raw: RawRedis, backend: IQueueBackend) => Promise<T>,
  ): Promise<T> {
    return this.run((backend, session) =>
      operation(backend, session).catch((error: unknown) => {
        const raw = session.raw(this.name);
        if (raw.server !== 'redis' || diagnose(error)?.kind !== 'full') throw error;
        return onFull(raw, backend);
      }),
    );
  }

  /** A job whose id is already stored is left as it is. */
  add(jobs: readonly NewJob[]): Promise<void> {
    return this.link.run((session) => session.addJobs(this.spec, entriesOf(jobs, this.link.now())));
  }

  /** Like `add`, for calls that have been accepted: a full Redis could not drain without them. */
  addAgain(jobs: readonly NewJob[]): Promise<void> {
    const entries = (): JobEntry[] => entriesOf(jobs, this.link.now());
    return this.runEvenIfFull(
      (_, session) => session.addJobs(this.spec, entries()),
      (raw) => addOnFull(raw, entries()),
    );
  }

  /** Each job, and the note of the last recent removal of one with its id. */
  find(ids: readonly string[]): Promise<Found[]> {
    return this.raw((raw) => readHeads(raw, ids, REMOVED_NOTE));
  }

  async heads(ids: readonly string[]): Promise<(Head | undefined)[]> {
    return (await this.find(ids)).map(({ head }) => head);
  }

  forgetStalls(id: string): Promise<void> {
    return this.raw((raw) => forgetStalls(raw, id));
  }

  read(id: string): Promise<JobJson | undefined> {
    return this.run((backend) => backend.getJobData(id));
  }

  async outcomeOf(id: string): Promise<Outcome | 'unfinished' | 'missing'> {
    const found = await this.run((backend) => backend.isFinished(id, true));
    const [status, text] = Array.isArray(found) ? found : [found, ''];
    if (status === 1) return JSON.parse(text) as Outcome;
    if (status === 2) return parseFailure(text);
    return status === 0 ? 'unfinished' : 'missing';
  }

  /** Returns the ids of those that it has removed. */
  removeUntried(ids: readonly string[]): Promise<string[]> {
    return this.link.run((session) => session.removeUntried(this.spec, ids));
  }

  /** Lets keys go on whose jobs have been removed. */
  async mend(gaps: readonly Gap[]): Promise<void> {
    if (gaps.length > 0) await this.raw((raw) => mend(raw, gaps));
  }

  async noteClearing(): Promise<void> {
    await this.run((backend) => backend.setQueueMeta({ [CLEARED_AT]: this.link.now() }));
  }

  /** When `$clear()` last removed jobs by the server's clock, or 0. */
  async clearedAt(): Promise<number> {
    return Number(await this.run((backend) => backend.getQueueMetaField(CLEARED_AT)));
  }

  async counts(): Promise<EngineCounts> {
    const [delayed = 0, running = 0, failed = 0, completed = 0, ...waiting] = await this.run(
      (backend) => backend.getCounts(['delayed', 'active', 'failed', 'completed', ...WAITING]),
    );
    const queued = waiting.reduce((sum, count) => sum + count);
    return { queued, delayed, running, failed, completed };
  }
}
