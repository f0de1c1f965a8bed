import type { JobJson, JobType } from 'bullmq';
import { PoolgenError } from '../base/errors.js';
import { loadErrorClasses } from '../wire/error-classes.js';
import { parseFailure, unescapeName, unpack, valueOf } from './format.js';
import type { StoredCall, Terms } from './format.js';
import { callsIn, membersOf } from './packs/format.js';
import type { EngineService } from './service.js';
import type { Runner } from './serving/runner.js';
import { WAITING, type StoredQueue } from './stored-queue.js';
import type { JobInfo, JobsOptions, JobState } from './types.js';

const PAGE = 100;
const SKIPPED_PAGE = 1000;

/** BullMQ's lists for each state. */
const LISTS: Record<JobState, readonly JobType[]> = {
  delayed: ['delayed'],
  queued: WAITING,
  running: ['active'],
  failed: ['failed'],
  completed: ['completed'],
};

export interface JobQuery {
  readonly states: readonly JobState[];
  readonly offset: number;
  readonly limit: number;
}

/** `subject` names the client's method in the error. */
export function checkQuery(subject: string, options: JobsOptions = {}): JobQuery {
  const bad = (message: string): never => {
    throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
  };
  if (typeof options !== 'object' || options === null) {
    bad(`${subject} takes an object of options, but got ${String(options)}`);
  }
  const { state, offset = 0, limit = PAGE } = options;
  const states = Object.keys(LISTS) as JobState[];
  if (![offset, limit].every((count) => Number.isSafeInteger(count) && count >= 0)) {
    bad(`The offset and limit of ${subject} must be whole numbers from 0`);
  }
  if (state !== undefined && !states.includes(state)) {
    bad(`The state of ${subject} must be one of ${states.join(', ')}, but is ${String(state)}`);
  }
  return { states: state === undefined ? states : [state], offset, limit };
}

/** Jobs move while they are read, so a page may lack one that has just left its state. */
export async function listJobs(
  { queue, child, runner }: EngineService,
  { states, offset, limit }: JobQuery,
): Promise<JobInfo[]> {
  await loadErrorClasses(child.supervisor.tree.errors);
  const lists = states.flatMap((state) => LISTS[state].map((list) => ({ state, list })));
  const sizes = await queue.run((backend) => backend.getCounts(lists.map(({ list }) => list)));
  const found: JobInfo[] = [];
  let toSkip = offset;
  for (const [i, { state, list }] of lists.entries()) {
    const size = sizes[i]!;
    const mayHavePacks = state === 'queued' || state === 'running';
    let first = mayHavePacks ? 0 : Math.min(toSkip, size);
    toSkip -= first;
    while (first < size && found.length < limit) {
      const count = Math.min(toSkip + limit - found.length, toSkip > 0 ? SKIPPED_PAGE : PAGE);
      const ids = await idsIn(queue, list, size, [first, Math.min(first + count, size) - 1]);
      first += count;
      // The id of a pack that waits tells its size.
      while (state === 'queued' && ids.length > 0 && toSkip >= callsIn(ids[0]!)) {
        toSkip -= callsIn(ids.shift()!);
      }
      const calls = await readCalls(queue, ids, state);
      const page = calls.slice(toSkip, toSkip + limit - found.length);
      toSkip = Math.max(toSkip - calls.length, 0);
      found.push(...page.map(([id, job]) => describeJob(id, job, runner, state)));
    }
  }
  return found;
}

/** Counted from the job that ended last, or is last in line. */
async function idsIn(
  queue: StoredQueue,
  list: JobType,
  size: number,
  [first, last]: [number, number],
): Promise<string[]> {
  // Downwards, PostgreSQL reverses the order within each priority, and not that of the priorities.
  const isUpwards = list === 'prioritized' || list === 'waiting-children';
  const [from, to] = isUpwards ? [size - 1 - last, size - 1 - first] : [first, last];
  const [ids = []] = await queue.run((backend) => backend.getRanges([list], from, to, isUpwards));
  return isUpwards ? [...ids].reverse() : [...ids];
}

/** A pack stands for the calls in it. */
async function readCalls(
  queue: StoredQueue,
  ids: readonly string[],
  state: JobState,
): Promise<[id: string, job: JobJson][]> {
  const jobs = await Promise.all(ids.map((id) => queue.read(id)));
  return jobs.flatMap((job, i) => {
    if (!isStill(state, job)) return [];
    // One that no node could open has failed as a whole, and `$retry` takes its own id.
    return state === 'failed' ? [[ids[i]!, job]] : membersOf(ids[i]!, job).reverse();
  });
}

function isStill(state: JobState, job: JobJson | undefined): job is JobJson {
  if (!job || !!job.finishedOn !== (state === 'failed' || state === 'completed')) return false;
  // One that has been cancelled may still be winding down.
  return (
    state === 'failed' ||
    orUndefined(() => (JSON.parse(job.data) as StoredCall).aborted) === undefined
  );
}

export function describeJob(
  id: string,
  job: JobJson,
  runner: Pick<Runner, 'namesOf'>,
  state: JobState = 'queued',
): JobInfo {
  const data = orUndefined(() => JSON.parse(job.data) as StoredCall);
  return {
    id: orUndefined(() => (unpack(data!.terms!) as Terms).id) ?? id,
    method: unescapeName(job.name),
    state,
    args: orUndefined(() => unpack(data!.args) as unknown[]),
    attempts: job.attemptsMade,
    ...(data && runner.namesOf?.(data)),
    ...(state === 'failed' && { error: errorOf(job), failedAt: new Date(job.finishedOn!) }),
  };
}

function errorOf({ failedReason }: JobJson): unknown {
  try {
    return void valueOf(parseFailure(failedReason));
  } catch (error) {
    return error;
  }
}

/** A job may have failed because it cannot be read, and must be listed all the same. */
export function orUndefined<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
