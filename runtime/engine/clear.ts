import type { JobJson } from 'bullmq';
import type { PoolOwner } from '../pool/owner.js';
import { describeJob } from './failures.js';
import { gapOf } from './keys/gaps.js';
import { failureOf, isReadable, termsOf, type StoredCall, type Terms } from './format.js';
import { membersOf } from './packs/format.js';
import type { Mailer } from './serving/mailer.js';
import type { Runner } from './serving/runner.js';
import { WAITING, type StoredQueue } from './stored-queue.js';

const PAGE = 200;

export interface ClearParts {
  readonly child: Pick<PoolOwner, 'kind' | 'emit'>;
  readonly queue: StoredQueue;
  readonly mailer: Mailer;
  readonly runner: Runner;
}

interface Waiting {
  readonly id: string;
  /** Its own id, or that of its pack. */
  readonly inJob: string;
  readonly job: JobJson;
  readonly data?: StoredCall;
  readonly tick?: Terms['tick'];
}

/** Removes the stored jobs that no node holds or has tried, and tells their callers. */
export async function clearStored(parts: ClearParts, error: Error): Promise<number> {
  const { queue } = parts;
  const now = queue.link.now();
  // In the order in which jobs move on, so that none is missed and no key's next call starts.
  const lists = await queue.run((backend) =>
    backend.getRanges(['delayed', ...WAITING], 0, -1, true),
  );
  const ids = [...new Set(lists.flat())];
  // Before any job goes, for the callers that get no reply.
  await queue.noteClearing();
  let count = 0;
  for (let first = 0; first < ids.length; first += PAGE) {
    const read = ids.slice(first, first + PAGE).map((id) => readWaiting(queue, id));
    // A tick to come stands for its schedule.
    const page = (await Promise.all(read)).flat().filter(({ tick }) => !tick || tick.at <= now);
    const removed = new Set(
      await queue.removeUntried([...new Set(page.map(({ inJob }) => inJob))]),
    );
    const calls = page.filter(({ inJob }) => removed.has(inJob));
    count += calls.length;
    await queue.mend(calls.flatMap(({ id, data }) => gapOf(id, data)));
    await Promise.all(calls.map((each) => tell(parts, each, error)));
  }
  return count;
}

async function readWaiting(queue: StoredQueue, id: string): Promise<Waiting[]> {
  const job = await queue.read(id);
  return job ? membersOf(id, job).map((call) => ({ ...readCall(...call), inJob: id })) : [];
}

function readCall(id: string, job: JobJson): Omit<Waiting, 'inJob'> {
  try {
    const data = JSON.parse(job.data) as StoredCall;
    if (!isReadable(data)) return { id, job };
    return { id, job, data, tick: termsOf(data).tick };
  } catch {
    // One that cannot be read goes too.
    return { id, job };
  }
}

async function tell(
  parts: ClearParts,
  { id, job, data, tick }: Waiting,
  error: Error,
): Promise<void> {
  const { child, mailer, runner } = parts;
  if (data?.replyTo) return void (await mailer.send(data.replyTo, data.serial, failureOf(error)));
  const { args, ...told } = describeJob(id, job, runner);
  const values = args && (child.kind === 'batcher' ? { items: args } : { args });
  const names = data && runner.namesOf?.(data);
  child.emit('failed', { method: told.method, id: told.id, error, ...values, ...names });
  if (tick) await runner.passOver?.(tick);
}
