import type { JobJson } from 'bullmq';
import { PoolgenError } from '../base/errors.js';
import { loadErrorClasses } from '../wire/error-classes.js';
import { pack, parseFailure, storedId, unescapeName, unpack, valueOf, VERSION } from './format.js';
import type { StoredCall, Terms } from './format.js';
import { refusalCode } from './link/link.js';
import type { EngineService } from './service.js';
import { handleOf, type StoredQueue } from './stored-queue.js';
import type { FailedJob, FailedOptions } from './types.js';

const PAGE = 100;

/** Newest first. */
export async function listFailed(
  { queue, child }: EngineService,
  { offset = 0, limit = PAGE }: FailedOptions = {},
): Promise<FailedJob[]> {
  if (![offset, limit].every((count) => Number.isSafeInteger(count) && count >= 0)) {
    const message = `The offset and limit of ${child.name}.$failed must be whole numbers from 0`;
    throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
  }
  await loadErrorClasses(child.supervisor.tree.errors);
  const ids = limit === 0 ? [] : await failedIds(queue, offset, offset + limit - 1);
  const jobs = await Promise.all(ids.map((id) => queue.read(id)));
  return jobs.flatMap((job, i) => (job?.finishedOn ? [describeJob(ids[i]!, job)] : []));
}

/** Returns how many jobs were queued again. Without an id, that is all that had failed by now. */
export async function retryFailed({ queue }: EngineService, id?: string): Promise<number> {
  // A listed id is either the user's own or the stored one.
  const ids =
    id === undefined
      ? (await failedIds(queue, 0, -1)).reverse()
      : [storedId(id), ...(/^[\w-]+-[\w-]+$/.test(id) ? [id] : [])];
  let count = 0;
  for (let first = 0; first < ids.length; first += PAGE) {
    const page = ids.slice(first, first + PAGE).map((each) => retryOne(queue, each));
    count += (await Promise.all(page)).filter(Boolean).length;
  }
  return count;
}

async function failedIds(queue: StoredQueue, first: number, last: number): Promise<string[]> {
  const [ids = []] = await queue.run((backend) => backend.getRanges(['failed'], first, last));
  return ids;
}

async function retryOne(queue: StoredQueue, id: string): Promise<boolean> {
  try {
    return await queue.run(async (backend) => {
      if ((await backend.isFinished(id)) !== 2) return false;
      const stored = await backend.getJobData(id);
      const data =
        stored && orUndefined(() => withoutCaller(JSON.parse(stored.data) as StoredCall));
      if (data) await backend.updateData(handleOf(id), data);
      const options = { resetAttemptsMade: true, resetAttemptsStarted: true };
      await backend.retryFinishedJob(handleOf(id), 'failed', options);
      return true;
    });
  } catch (error) {
    if (refusalCode(error) === undefined) throw error;
    return false;
  }
}

/** Its caller has had an answer, so the job runs as a cast: with no deadline, and failing aloud. */
function withoutCaller(data: StoredCall): StoredCall | undefined {
  if (data.v !== VERSION) return undefined;
  const { id, attempt } = (data.terms ? unpack(data.terms) : {}) as Terms;
  const terms = { ...(id !== undefined && { id }), ...(attempt && { attempt }) };
  return { v: VERSION, args: data.args, terms: pack(terms) };
}

export function describeJob(id: string, job: JobJson): FailedJob {
  const data = orUndefined(() => JSON.parse(job.data) as StoredCall);
  let error: unknown;
  try {
    valueOf(parseFailure(job.failedReason));
  } catch (thrown) {
    error = thrown;
  }
  return {
    id: orUndefined(() => (unpack(data!.terms!) as Terms).id) ?? id,
    method: unescapeName(job.name),
    args: orUndefined(() => unpack(data!.args) as unknown[]),
    error,
    attempts: job.attemptsMade,
    failedAt: new Date(job.finishedOn!),
  };
}

/** A job may have failed because it cannot be read, and must be listed all the same. */
function orUndefined<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
