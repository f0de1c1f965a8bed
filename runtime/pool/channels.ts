import { channel } from 'node:diagnostics_channel';
import type { MemberNames } from '../base/events.js';
import type { Kind } from '../options/schema.js';
import { isTracing, type CallSpan } from '../tracing/spans.js';

/** A job is `returned` when it goes back to the engine, for any node to run. */
export type Outcome = 'completed' | 'failed' | 'returned';

/** What the `poolgen:job:*` channels publish. One job is the same object on all three. */
export interface JobDiagnostics extends Readonly<MemberNames> {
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
