import type { JobJson } from 'bullmq';
import { PoolgenError } from '../../base/errors.js';
import type { Method } from '../../wire/codec.js';
import { isReadable, unpack, VERSION, type StoredCall } from '../format.js';
import { isPack } from '../packs/format.js';
import type { Claim } from './claim.js';
import type { Runner } from './runner.js';

/** Whether this node, which has the job's method, also has its format and its value classes. */
export function canRun(job: JobJson): boolean {
  try {
    const data = JSON.parse(job.data) as StoredCall;
    // Those of its calls that this node cannot run will leave it.
    if (isPack(data)) return true;
    if (data.v !== VERSION) unpack(data.args);
    return isReadable(data);
  } catch {
    return false;
  }
}

/** The index of the job's method, or -1 if this node lacks it. */
export function methodOf(claim: Claim, methods: readonly Method[], runner: Runner): number {
  return runner.methodOf?.(claim) ?? methods.findIndex(({ name }) => name === claim.method);
}

/** Decides what becomes of a job that has just been taken. */
export function admit(claim: Claim, methods: readonly Method[], runner: Runner): void {
  if (claim.unreadable) return claim.leaveToOthers(claim.unreadable.error);
  if (claim.data.aborted !== undefined) return claim.discard();
  if (claim.isOverdue) return claim.endOverdue();
  if (claim.stored.deferredFailure) {
    const message = `Too many nodes were lost while they ran ${claim.method}`;
    return claim.fail(new PoolgenError('POOLGEN_WORKER_CRASHED', message));
  }
  const method = methodOf(claim, methods, runner);
  try {
    // A tick is its scheduler's to judge, as its schedule may have gone along with its method.
    if (method >= 0 || claim.terms.tick) return runner.run(claim, method);
  } catch (error) {
    return claim.fail(error);
  }
  const message = `This node has no method ${claim.method}. The job stays in the engine`;
  claim.leaveToOthers(new PoolgenError('POOLGEN_BAD_CONFIG', message));
}
