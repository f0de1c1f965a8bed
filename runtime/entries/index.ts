export {
  Batcher,
  Cron,
  Every,
  Factory,
  Job,
  Pipeline,
  Pool,
  Scheduler,
  Worker,
} from '../options/decorators.js';
export { PoolgenError, type PoolgenErrorCode } from '../base/errors.js';
export type * from '../base/context.js';
export type * from '../options/types.js';
export { defineValue, type ValueDefinition, type ValueEncoding } from '../wire/define-value.js';
export { transfer } from '../wire/transfer.js';
export type { App, StartOptions } from '../app/app.js';
export type { AppOptions } from '../app/create-app.js';
export type { AppEvents } from '../base/events.js';
export type { StopOptions } from '../app/shutdown.js';
export type { LeaseOptions, MapOptions, Source } from '../clients/types.js';
export type { JobDiagnostics } from '../pool/channels.js';
export type { Percentiles } from '../pool/counters.js';
export type { EndpointStats, Stats, WorkerStats } from '../pool/stats.js';
export { createTasker, type Task, type Tasker } from '../kinds/tasker.js';
export type { BatcherStats, PushOptions } from '../kinds/batcher/types.js';
export type { PipelineStats, RunResult, StageStats } from '../kinds/pipeline/types.js';
export type { ScheduleInfo } from '../kinds/scheduler/types.js';
export type { EngineCounts, FailedJob, JobHandle, JobInfo, JobState } from '../engine/types.js';
