import { isReadable, pack, storedId, termsOf, type StoredCall } from './format.js';
import { refusalCode } from './link/link.js';
import { orUndefined } from './listing.js';
import type { EngineService } from './service.js';
import { handleOf, type StoredQueue } from './stored-queue.js';

export { describeJob } from './listing.js';

const PAGE = 100;

/** Returns how many jobs were queued again. Without an id, that is all that had failed by now. */
export async function retryFailed({ queue }: EngineService, id?: string): Promise<number> {
  // A listed id is either the user's own or the stored one.
  const ids =
    id === undefined
      ? (await failedIds(queue)).reverse()
      : [storedId(id), ...(/^[\w-]+-[\w-]+$/.test(id) ? [id] : [])];
  let count = 0;
  for (let first = 0; first < ids.length; first += PAGE) {
    const page = ids.slice(first, first + PAGE).map((each) => retryOne(queue, each));
    count += (await Promise.all(page)).filter(Boolean).length;
  }
  return count;
}

async function failedIds(queue: StoredQueue): Promise<string[]> {
  const [ids = []] = await queue.run((backend) => backend.getRanges(['failed'], 0, -1));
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
      await queue.forgetStalls(id);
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
  if (!isReadable(data)) return undefined;
  const { id, attempt } = termsOf(data);
  const terms = { ...(id !== undefined && { id }), ...(attempt && { attempt }) };
  const { v, args, key, member } = data;
  return { v, args, terms: pack(terms), key, member };
}
