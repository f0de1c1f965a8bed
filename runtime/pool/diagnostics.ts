import { channel } from 'node:diagnostics_channel';
import type { Kind } from '../options/schema.js';
import type { Job } from './job.js';
import type { Pool } from './pool.js';
import { isTracing, startSpan, type CallSpan } from '../tracing/spans.js';

/** A job is `returned` when it goes back to the engine, for any node to run. */
export type Outcome = 'completed' | 'failed' | 'returned';

/** What the `poolgen:job:*` channels publish. One job is the same object on all three. */
export interface JobDiagnostics {
  readonly app: object;
  readonly kind: Kind;
  readonly name: string;
  readonly method: string;
  readonly id: string;
  /** The rest is set when the job has ended. */
  outcome?: Outcome;
  attempts?: number;
  error?: unknown;
}

/** What is kept for a job whose start was heard. */
export interface Observation {
  readonly message: JobDiagnostics;
  readonly span: CallSpan | undefined;
}

export const jobStart = channel('poolgen:job:start');
export const jobEnd = channel('poolgen:job:end');
export const jobError = channel('poolgen:job:error');

export let tracesJobs = false;

/** Tracing counts as a subscriber, so that the call path has only one thing to check. */
export function traceJobsIfWanted(): void {
  if (tracesJobs || !isTracing()) return;
  tracesJobs = true;
  jobStart.subscribe(() => {});
  jobEnd.subscribe(() => {});
}

/** Runs in the caller's async context, before the job has touched the pool. */
export function observeStart(pool: Pool, job: Job): void {
  if (isCheckout(job)) return;
  const message = describe(pool, job);
  const options = { isolation: pool.settings.isolation, causes: job.more.causes };
  const span = tracesJobs ? startSpan(message, options) : undefined;
  job.more.observation = { message, span };
  if (span) job.more.passengers = { ...job.more.passengers, trace: span.trace };
  jobStart.publish(message);
}

/** `failure` is that of the job or, if the job is returned for a retry, of its attempt. */
export function observeEnd(
  pool: Pool,
  job: Job,
  outcome: Outcome,
  failure?: { error: unknown },
): void {
  const hasFailed = outcome === 'failed';
  const isHeard = jobEnd.hasSubscribers || (hasFailed && jobError.hasSubscribers);
  if (!isHeard || isCheckout(job)) return;
  const { message = describe(pool, job), span } = job.extra?.observation ?? {};
  // A returned job already has the number of the attempt that another node is to make.
  const attempts = outcome === 'returned' ? job.attempt - 1 : job.attempt;
  Object.assign(message, { outcome, attempts }, failure);
  span?.end(failure, attempts);
  // As with the app's events, nothing that a subscriber does may land in the middle of a transition.
  queueMicrotask(() => {
    if (hasFailed) jobError.publish(message);
    jobEnd.publish(message);
  });
}

function describe(pool: Pool, job: Job): JobDiagnostics {
  const { supervisor, definition } = pool.child;
  return { app: supervisor.events, kind: definition.kind, name: pool.name, ...pool.eventFor(job) };
}

function isCheckout(job: Job): boolean {
  return job.plan.index < 0;
}
