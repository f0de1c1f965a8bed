import type { Method } from '../../wire/codec.js';
import { listPassedOver, recount } from '../bullmq/passed-over.js';
import { unescapeName } from '../format.js';
import { PACK_NAME } from '../packs/format.js';
import type { StoredQueue } from '../stored-queue.js';
import { canRun } from './admission.js';
import { LAST_WAIT_MS } from './recorder.js';

/** From the fifth wait on, a job has a minute left, so a node has many chances to find it. */
export const VOUCH_EVERY_MS = 5000;
const WAITS_AT_RISK = 5;
/** Not 0, at which a node reports the job again. */
const WAITS_AFTERWARDS = 2;
const PAGE = 50;

/** Sets back the count of the jobs that this node can run, so that no other node gives them up. */
export async function vouch(queue: StoredQueue, methods: readonly Method[]): Promise<void> {
  const dueBy = queue.link.now() + LAST_WAIT_MS + VOUCH_EVERY_MS;
  const atRisk = await queue.raw((raw) => listPassedOver(raw, WAITS_AT_RISK, dueBy));
  const names = new Set([PACK_NAME, ...methods.map(({ name }) => name)]);
  const ids = atRisk.filter(({ name }) => names.has(unescapeName(name))).map(({ id }) => id);
  for (let first = 0; first < ids.length; first += PAGE) {
    const page = ids.slice(first, first + PAGE);
    const jobs = await Promise.all(page.map((id) => queue.read(id)));
    const known = page.filter((_, i) => jobs[i] && canRun(jobs[i]));
    if (known.length > 0) await queue.raw((raw) => recount(raw, known, WAITS_AFTERWARDS));
  }
}
