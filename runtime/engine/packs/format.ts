// Several calls as one BullMQ job, as docs/stored-format.md describes it.

import type { JobJson } from 'bullmq';
import { callId, escapeName, PACK, PRIORITY_NUMBERS, VERSION } from '../format.js';
import type { Packed, StoredCall } from '../format.js';
import type { Priority } from '../../options/types.js';
import type { NewJob } from '../stored-queue.js';

export const PACK_ID_PREFIX = 'pack-';
export const PACK_NAME = '$pack';

export type Member = [method: string, serial: number, args: Packed, replies: 0 | 1, terms?: Packed];

export interface StoredPack {
  readonly v: typeof PACK;
  /** The node that made all of these calls. */
  readonly node: string;
  readonly calls: readonly Member[];
}

/** The size is in the id, so that calls can be counted without reading them. */
export function packId({ node, calls }: StoredPack): string {
  return `${PACK_ID_PREFIX}${callId(node, calls[0]![1])}-${calls.length}`;
}

/** How many calls a job held when it was added. */
export function callsIn(id: string): number {
  return (id.startsWith(PACK_ID_PREFIX) && Number(id.slice(id.lastIndexOf('-') + 1))) || 1;
}

export function isPack(data: unknown): data is StoredPack {
  const { v, node, calls } = (data ?? {}) as Partial<StoredPack>;
  return (
    v === PACK && typeof node === 'string' && Array.isArray(calls) && calls.every(Array.isArray)
  );
}

/** The job that a member would have been by itself. */
export function aloneOf({ node }: StoredPack, member: Member, stored: JobJson): NewJob {
  const [method, serial, args, replies, terms] = member;
  const data: StoredCall = {
    v: VERSION,
    args,
    ...(terms !== undefined && { terms }),
    serial,
    ...(replies === 1 && { replyTo: node }),
  };
  const [priority = 'normal'] =
    Object.entries(PRIORITY_NUMBERS).find(([, number]) => number === stored.priority) ?? [];
  const { timestamp } = stored;
  return { id: callId(node, serial), method, data, priority: priority as Priority, timestamp };
}

/** A pack's unfinished members as jobs of their own, or any other job as it is. */
export function membersOf(id: string, job: JobJson): [id: string, job: JobJson][] {
  const pack = id.startsWith(PACK_ID_PREFIX) ? readPack(job) : undefined;
  if (!pack) return [[id, job]];
  return pack.calls.map((member) => {
    const alone = aloneOf(pack, member, job);
    return [alone.id, { ...job, name: escapeName(alone.method), data: JSON.stringify(alone.data) }];
  });
}

function readPack(job: JobJson): StoredPack | undefined {
  try {
    const data: unknown = JSON.parse(job.data);
    return isPack(data) ? data : undefined;
  } catch {
    return undefined;
  }
}
