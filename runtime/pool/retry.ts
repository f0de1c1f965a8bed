import { propertyOf } from '../base/error-facts.js';
import type { Ruling } from '../wire/messages.js';
import type { Job } from './job.js';

/** No ruling of `onError` could give the job another attempt. */
export function isLastAttempt(job: Job): boolean {
  // A second attempt would repeat the items that the caller already has.
  const hasItems = job.extra?.stream?.hasBegun === true;
  return job.attempt >= job.plan.retry.attempts || job.isSpent || hasItems;
}

/** The wait before the next attempt, or `undefined` if there is to be none. */
export function retryDelay(job: Job, error: unknown, ruling?: Ruling): number | undefined {
  const { retry } = job.plan;
  if (isLastAttempt(job) || ruling === 'halt') return undefined;
  if (ruling === 'retry') return 0;
  if (ruling === undefined && !isListed(retry.on, error)) return undefined;
  if (ruling?.backoff !== undefined) return ruling.backoff;
  if (retry.backoff === 0) return 0;
  const wait = Math.min(retry.backoff * retry.factor ** (job.attempt - 1), retry.maxBackoff);
  return wait * (1 - retry.jitter * Math.random());
}

function isListed(on: readonly string[] | undefined, error: unknown): boolean {
  if (on === undefined) return true;
  const className = propertyOf(propertyOf(error, 'constructor'), 'name');
  return [propertyOf(error, 'code'), propertyOf(error, 'name'), className].some(
    (label) => (typeof label === 'string' || typeof label === 'number') && on.includes(`${label}`),
  );
}
