import type { Call } from '../calls/call.js';
import { PACK, VERSION, type StoredCall } from '../format.js';
import type { NewJob } from '../stored-queue.js';
import { PACK_NAME, packId, type Member, type StoredPack } from './format.js';

/** Past this, BullMQ's share of a call's cost is too small to matter, and a death repeats more. */
const MOST_CALLS = 250;
const MOST_BYTES = 2 ** 18;
const LONGEST_CALL_BYTES = 2 ** 13;

/** The jobs that carry these calls, in their order. Neighbours that can travel together do. */
export function packTogether(node: string, calls: readonly Call[]): NewJob[] {
  const jobs: NewJob[] = [];
  let run: Call[] = [];
  let bytes = 0;
  const endRun = (): void => {
    if (run.length > 0) jobs.push(run.length === 1 ? run[0]!.job : packOf(node, run));
    run = [];
    bytes = 0;
  };
  for (const call of calls) {
    const { data, priority } = call.job;
    const size = data.args.length + (data.terms?.length ?? 0);
    const isPackable = size <= LONGEST_CALL_BYTES && canShareJob(call);
    const fits = run.length < MOST_CALLS && bytes + size <= MOST_BYTES;
    if (!isPackable || !fits || priority !== run[0]?.job.priority) endRun();
    call.packId = undefined;
    run.push(call);
    bytes += size;
    if (!isPackable) endRun();
  }
  endRun();
  return jobs;
}

/** Whatever BullMQ, or another node, must find or time by itself stays a job of its own. */
function canShareJob({ job, options }: Call): boolean {
  if (job.data.v !== VERSION || job.at !== undefined) return false;
  return (options?.id ?? options?.signal ?? options?.deadline ?? options?.onProgress) === undefined;
}

function packOf(node: string, calls: readonly Call[]): NewJob {
  const pack: StoredPack = { v: PACK, node, calls: calls.map(memberOf) };
  const id = packId(pack);
  for (const call of calls) call.packId = id;
  return { ...calls[0]!.job, id, method: PACK_NAME, data: pack as unknown as StoredCall };
}

function memberOf({ job: { method, data } }: Call): Member {
  const member: Member = [method, data.serial!, data.args, data.replyTo === undefined ? 0 : 1];
  if (data.terms !== undefined) member.push(data.terms);
  return member;
}
