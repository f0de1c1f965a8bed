import type {
  BatcherOptions,
  CronOptions,
  Duration,
  FactoryOptions,
  JobOptions,
  PipelineOptions,
  PoolOptions,
  ScheduleOptions,
  SchedulerOptions,
  WorkerOptions,
} from './types.js';

// Decorators are markers for `poolgen build`. Their types fit both standard decorators and
// `experimentalDecorators`, and at run time they do nothing.

type AnyClass = abstract new (...args: never[]) => unknown;

export type ClassMarker = (target: AnyClass, context?: unknown) => void;
export type MethodMarker = (target: unknown, context: unknown, descriptor?: unknown) => void;

/** Written with options, with empty parentheses, or bare. */
export type ClassDecoratorOf<Options> = ((options?: Options) => ClassMarker) & ClassMarker;

const mark = (): void => {};
// Used bare, a decorator gets the class, and whatever it returns would replace that class.
const marker = (first?: unknown): unknown => (typeof first === 'function' ? undefined : mark);

/** Says how a class behaves. Alone, it gets a default pool. */
export const Worker = marker as ClassDecoratorOf<WorkerOptions & { name?: string }>;
/** Runs a class as a pool of workers. It may be repeated. */
export const Pool = marker as ClassDecoratorOf<PoolOptions>;
/** Collects items and hands them to the class's `onBatch`. */
export const Batcher = marker as ClassDecoratorOf<BatcherOptions>;
/** Runs the class's `@Cron` and `@Every` methods by the clock. */
export const Scheduler = marker as ClassDecoratorOf<SchedulerOptions>;
/** Starts instances of the class on demand, as members of named groups. */
export const Factory = marker as ClassDecoratorOf<FactoryOptions>;
/** Feeds what the class's `read` yields through pools, and into a batcher. */
export const Pipeline = marker as ClassDecoratorOf<PipelineOptions>;

/** Sets options for one method. */
export const Job: (options?: JobOptions) => MethodMarker = () => mark;
/** Runs a scheduler's method by a cron expression of five to seven fields, or a nickname. */
export const Cron: (expression: string, options?: CronOptions) => MethodMarker = () => mark;
/** Runs a scheduler's method at an interval that does not drift. */
export const Every: (interval: Duration, options?: ScheduleOptions) => MethodMarker = () => mark;
