import { Alarm } from '../../base/alarm.js';
import { unpack, type StoredCall } from '../format.js';
import { ignore } from '../link/session.js';
import type { StoredQueue } from '../stored-queue.js';
import type { Claim } from './claim.js';
import type { Runner } from './runner.js';

const POLL_MS = 100;
/** A lock is renewed, and lost jobs are looked for, this many times within its life. */
export const CHECKS_PER_LOCK = 4;

/** The periodic duties of a serving node. Returns the function that ends them. */
export function startUpkeep(
  queue: StoredQueue,
  claims: ReadonlySet<Claim>,
  runner: Runner,
  wake: () => void,
): () => void {
  const { lock } = queue.link.settings;
  const stops = [
    repeat(lock / CHECKS_PER_LOCK, () => renewLocks(queue, [...claims], lock)),
    repeat(lock / CHECKS_PER_LOCK, async () => {
      await queue.run((backend) => backend.moveStalledJobsToWait());
      await runner.maintain?.();
    }),
    // A pool can gain workers, as when an endpoint comes up.
    repeat(POLL_MS, () => Promise.resolve(wake())),
    repeat(POLL_MS, () => Promise.all([...claims].map((claim) => hearAbort(queue, claim)))),
  ];
  return () => stops.forEach((stop) => stop());
}

async function renewLocks(queue: StoredQueue, claims: Claim[], lockMs: number): Promise<void> {
  if (claims.length === 0) return;
  const ids = claims.map((claim) => claim.storedId);
  const tokens = claims.map((claim) => claim.token);
  await queue.run((backend) => backend.extendLocks(ids, tokens, lockMs));
}

async function hearAbort(queue: StoredQueue, { controller, storedId }: Claim): Promise<void> {
  if (!controller || controller.signal.aborted) return;
  const stored = await queue.read(storedId);
  const aborted = stored && (JSON.parse(stored.data) as StoredCall).aborted;
  if (aborted) controller.abort(unpack(aborted));
}

/** An outage is reported by the loop that takes jobs, so a duty that fails just comes round again. */
function repeat(everyMs: number, duty: () => Promise<unknown>): () => void {
  let isOver = false;
  const alarm = new Alarm(everyMs, () => {
    void duty()
      .catch(ignore)
      .then(() => isOver || alarm.restart(everyMs));
  });
  return () => {
    isOver = true;
    alarm.cancel();
  };
}
