import type { IQueueBackend, JobJson, MinimalJob } from 'bullmq';
import type { Priority } from '../options/types.js';
import { escapeName, parseFailure, PRIORITY_NUMBERS, VERSION } from './format.js';
import type { Outcome, StoredCall } from './format.js';
import type { Link } from './link/link.js';
import type { QueueSpec, Session } from './link/session.js';
import type { EngineCounts } from './types.js';

export interface NewJob {
  readonly id: string;
  readonly method: string;
  readonly data: StoredCall;
  readonly priority: Priority;
  /** Milliseconds since 1970. Without it, the job may start at once. */
  readonly at?: number | undefined;
}

/** The last moment that a `Date` can hold, which both servers can store. */
const LATEST_DUE = 8.64e15;

const CLEARED_AT = `poolgen.${VERSION}.cleared`;

/** BullMQ's operations ask for a whole job, and read only this much of it. */
export function handleOf(id: string): MinimalJob {
  return { id, opts: { attempts: 0 } } as MinimalJob;
}

/** A job whose id is already stored is left as it is. */
export async function addJobs(backend: IQueueBackend, jobs: readonly NewJob[]): Promise<void> {
  const timestamp = Date.now();
  const entries = jobs.map(({ id, method, data, priority, at = 0 }) => {
    const delay = Math.max(Math.ceil(Math.min(at, LATEST_DUE) - timestamp), 0);
    const opts = { priority: PRIORITY_NUMBERS[priority], ...(delay > 0 && { delay }) };
    const job = { name: escapeName(method), data: JSON.stringify(data), opts, timestamp };
    return { job: job as JobJson, jobId: id };
  });
  // On PostgreSQL a bulk makes temporary tables, which costs more than one insert.
  if (entries.length > 1) await backend.addJobs(entries);
  else if (entries[0]) await backend.addJob(entries[0].job, entries[0].jobId);
}

/** One declaration's BullMQ queue, in poolgen's terms. */
export class StoredQueue {
  constructor(
    readonly link: Link,
    private readonly spec: QueueSpec,
  ) {}

  get name(): string {
    return this.spec.name;
  }

  run<T>(operation: (backend: IQueueBackend, session: Session) => Promise<T>): Promise<T> {
    return this.link.run((session) => operation(session.queue(this.spec), session));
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

  async noteClearing(): Promise<void> {
    await this.run((backend) => backend.setQueueMeta({ [CLEARED_AT]: Date.now() }));
  }

  /** When `$clear()` last removed jobs, or 0. */
  async clearedAt(): Promise<number> {
    return Number(await this.run((backend) => backend.getQueueMetaField(CLEARED_AT)));
  }

  async counts(): Promise<EngineCounts> {
    const [waiting = 0, prioritized = 0, delayed = 0, running = 0, failed = 0, completed = 0] =
      await this.run((backend) =>
        backend.getCounts(['wait', 'prioritized', 'delayed', 'active', 'failed', 'completed']),
      );
    return { queued: waiting + prioritized, delayed, running, failed, completed };
  }
}
