import { Alarm } from '../../base/alarm.js';
import type { Method } from '../../wire/codec.js';
import { lookForAborts } from '../bullmq/abort-marks.js';
import { renewOnFull } from '../bullmq/full-redis.js';
import { sweep } from '../bullmq/lines.js';
import { sweepNotes } from '../bullmq/notes.js';
import { noteOf } from '../calls/stored-jobs.js';
import { unpack } from '../format.js';
import { ignore } from '../link/session.js';
import type { StoredQueue } from '../stored-queue.js';
import type { Claim } from './claim.js';
import type { Runner } from './runner.js';
import { vouch, VOUCH_EVERY_MS } from './vouching.js';

const POLL_MS = 100;
const SWEEP_MS = 1000;
/** A lock is renewed, and lost jobs are looked for, this many times within its life. */
export const CHECKS_PER_LOCK = 4;
/** BullMQ's events, which poolgen does not read, hold a copy of each result that is kept. */
const FEW_EVENTS = { 'opts.maxLenEvents': 100 };

export interface UpkeepParts {
  readonly queue: StoredQueue;
  readonly claims: ReadonlySet<Claim>;
  readonly runner: Runner;
  readonly methods: readonly Method[];
  wake(): void;
}

/** The periodic duties of a serving node. Returns the function that ends them. */
export function startUpkeep(parts: UpkeepParts): () => void {
  const { queue, claims, runner } = parts;
  const { lock } = queue.link.settings;
  const checkMs = lock / CHECKS_PER_LOCK;
  const limitEvents = (): Promise<unknown> =>
    queue.run((backend) => backend.setQueueMeta(FEW_EVENTS));
  limitEvents().catch(ignore);
  let sweptTo = 0;
  const stops = [
    repeat(checkMs, () => renewLocks(queue, [...claims], lock)),
    repeat(checkMs, async () => {
      await queue.run((backend) => backend.moveStalledJobsToWait());
      await runner.maintain?.();
    }),
    repeat(Math.min(checkMs, VOUCH_EVERY_MS), () => vouch(queue, parts.methods)),
    // Again and again, since the server may have lost its data.
    repeat(checkMs, () => Promise.all([queue.raw(sweepNotes), limitEvents()])),
    // A node may have died between removing a key's first job and letting the next one go.
    repeat(Math.min(checkMs, SWEEP_MS), async () => {
      sweptTo = await queue.raw((raw) => sweep(raw, sweptTo));
    }),
    // A pool can gain workers, as when an endpoint comes up.
    repeat(POLL_MS, () => Promise.resolve(parts.wake())),
    repeat(POLL_MS, () => hearAborts(queue, claims)),
  ];
  return () => stops.forEach((stop) => stop());
}

async function renewLocks(queue: StoredQueue, claims: Claim[], lockMs: number): Promise<void> {
  if (claims.length === 0) return;
  const ids = claims.map((claim) => claim.storedId);
  const tokens = claims.map((claim) => claim.token);
  await queue.runEvenIfFull<unknown>(
    (backend) => backend.extendLocks(ids, tokens, lockMs),
    (raw) => renewOnFull(raw, ids, tokens, lockMs),
  );
}

async function hearAborts(queue: StoredQueue, claims: ReadonlySet<Claim>): Promise<void> {
  const listening = [...claims].filter((claim) => claim.canBeAborted);
  if (listening.length === 0) return;
  const jobs = listening.map(({ identity, seenSize }) => ({
    id: identity.id,
    note: noteOf('aborted', identity),
    size: seenSize,
  }));
  const looks = await queue.raw((raw) => lookForAborts(raw, jobs));
  listening.forEach((claim, i) => {
    const [size, reason] = looks[i]!;
    claim.seenSize = size;
    if (reason) claim.abort(reasonIn(reason));
  });
}

/** A reason that this node cannot read still ends the job. */
function reasonIn(packed: string): unknown {
  try {
    return unpack(packed);
  } catch (error) {
    return error;
  }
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
