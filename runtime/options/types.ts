import type { WorkerContext } from '../base/context.js';
import type { Duration } from '../base/duration.js';

export type { Duration };

/** Code outside the class, as `./path.ts#export`, relative to the declaring file. */
export type Reference = `${string}#${string}`;

type Camel<T extends string> = T extends `${infer Head}-${infer Tail}`
  ? `${Head}${Capitalize<Camel<Tail>>}`
  : T;
type Snake<T extends string> = T extends `${infer Head}-${infer Tail}`
  ? `${Head}_${Snake<Tail>}`
  : T;
/** Enum values ignore case and separators. */
export type Spelled<T extends string> =
  T | Camel<T> | Capitalize<Camel<T>> | Snake<T> | Uppercase<T | Snake<T>>;

export type Isolation = 'thread' | 'process' | 'inline';
export type Priority = 'low' | 'normal' | 'high' | 'max';
export type Strategy = 'one-for-one' | 'one-for-all' | 'rest-for-one';
export type RestartType = 'permanent' | 'transient' | 'temporary';
export type Balance = 'random' | 'round-robin' | 'priority' | 'hash';
export type Overlap = 'skip' | 'queue' | 'allow';
export type Missed = 'once' | 'skip' | 'all';
export type Mode =
  | 'available'
  | 'next-available'
  | 'round-robin'
  | 'random'
  | 'monotonic'
  | 'least-busy'
  | 'broadcast'
  | 'hash';

/** What a custom router learns about the call that it places. */
export interface RoutedCall {
  readonly method: string;
  readonly args: readonly unknown[];
  readonly key: unknown;
  readonly priority: Priority;
}

/** Picks a worker's index. `loads[i]` counts the unfinished jobs of worker `i`. */
export type Router = (loads: number[], call: RoutedCall) => number;

export interface RetryOptions {
  /** How often a job is tried, the first time included. */
  attempts?: number;
  /** The wait before the second attempt. */
  backoff?: Duration;
  /** Each further wait is this many times the last. */
  factor?: number;
  maxBackoff?: Duration;
  /** The share of each wait, from 0 to 1, that is left to chance. */
  jitter?: number;
  /** Error codes or names. Other errors are not retried. */
  on?: readonly string[];
}

export interface SupervisorOptions {
  strategy?: Spelled<Strategy>;
  restart?: Spelled<RestartType>;
  /** More restarts than this `within` the period, and the supervisor gives up. */
  maxRestarts?: number;
  within?: Duration;
  /** How long `onStop` may take. */
  shutdown?: Duration;
}

export interface QueueOptions {
  /** How many jobs may wait to start. */
  max?: number;
  order?: Spelled<'fifo' | 'lifo'>;
  whenFull?: Spelled<'wait' | 'reject'>;
}

export interface RateLimitOptions {
  /** Job starts in any window of length `per`. */
  max: number;
  per: Duration;
  /** On a pool or a factory, counts each key or member apart. */
  perKey?: boolean;
}

/** What can be set for a whole worker, and for one of its methods. */
export interface AttemptOptions {
  retry?: RetryOptions;
  priority?: Spelled<Priority>;
  /** The run time of one attempt. */
  timeout?: Duration;
  /** How long an attempt may go on after its signal fired, before its worker is killed. */
  grace?: Duration;
  /** Emits `overrun` events for an attempt that runs longer than `after`. */
  overrun?: { after: Duration; killAfter?: number };
}

export interface JobOptions extends AttemptOptions {
  /** The parameter path of a call's key, such as `order.customerId`. */
  key?: string;
}

export interface ScheduleOptions {
  /** What a tick does while the last one still runs. */
  overlap?: Spelled<Overlap>;
  /** What becomes of ticks that passed while the clock jumped or the process slept. */
  missed?: Spelled<Missed>;
}

export interface CronOptions extends ScheduleOptions {
  /** An IANA name, such as `Europe/Berlin`. The default is the machine's zone. */
  timezone?: string;
}

export interface ScheduledJobOptions extends AttemptOptions, CronOptions {
  cron?: string;
  every?: Duration;
}

/** What the build reads, and `createApp` therefore cannot change. */
export interface ClassOptions {
  /** Makes the instance in place of `new`, so that its constructor may take arguments. */
  create?: Reference | ((context: WorkerContext<never>) => unknown);
  /** Public methods that are not jobs. */
  exclude?: readonly string[];
}

export interface WorkerOptions<PerJob = JobOptions> extends AttemptOptions, ClassOptions {
  isolation?: Spelled<Isolation>;
  /** How many jobs one worker runs at once. */
  concurrency?: number;
  /** Plain data for `onInit`. */
  args?: unknown;
  /** The idle time after which a worker gives its memory back. */
  hibernateAfter?: Duration;
  /** Replaces a worker once it has run this many jobs, or its heap has grown this large. */
  recycleAfter?: { jobs?: number; heapMb?: number };
  maxHeapMb?: number;
  /** The stack size of a thread or process. */
  stackMb?: number;
  /** Variables that a thread or process gets beside those of the app. */
  env?: Record<string, string | number>;
  /** Node's flags for a thread or process, beside those of the app. */
  execArgv?: readonly string[];
  /** The working folder of a process. */
  cwd?: string;
  /** Functions that the worker can call on the app's own thread. */
  callbacks?: Record<string, Reference | ((...args: never[]) => unknown)>;
  supervisor?: SupervisorOptions;
  /** The largest and the deepest value that may cross to or from a worker. */
  limits?: { maxBytes?: number; maxDepth?: number };
  /** Options by method name. */
  jobs?: Record<string, PerJob>;
}

interface Declared {
  /** The client's name. The default is the class name in camelCase. */
  name?: string;
  /** Declarations of one group are stopped and restarted together. */
  group?: string;
  queue?: QueueOptions;
  rateLimit?: RateLimitOptions;
}

interface Distributable {
  /** Sends jobs through the engine, to run on any node that serves. */
  distributed?: boolean;
}

interface Packable {
  /** Lets short calls that are made together travel as one job of the engine. */
  pack?: boolean;
}

export interface EndpointOptions {
  list?: readonly string[];
  /** Returns the endpoints that exist now. */
  discover?: Reference | (() => readonly string[] | Promise<readonly string[]>);
  discoverEvery?: Duration;
  balance?: Spelled<Balance>;
  /** The time for `onInit` to connect, and for `discover` to answer. */
  connectTimeout?: Duration;
  reconnect?: { backoff?: Duration; maxBackoff?: Duration };
  /** Replaces a connection that has been idle for this long. */
  idleReconnect?: Duration;
}

export interface PoolOptions extends WorkerOptions, Declared, Distributable, Packable {
  /** A number of workers, or a range that grows under load. The default is the available cores. */
  size?: number | { min?: number; max?: number; idleAfter?: Duration };
  mode?: Spelled<Mode> | Reference | Router;
  endpoints?: EndpointOptions;
}

export interface BatcherOptions
  extends WorkerOptions<AttemptOptions>, Declared, Distributable, Packable {
  /** The most items in one batch. */
  limit?: number;
  /** How long the first item of a batch waits for others. `0` is the end of this tick. */
  maxWait?: Duration;
  /** The batch holds its items last to first. */
  reverse?: boolean;
  /** The batch holds `[index, item]` pairs. */
  indexed?: boolean;
  /** Equal items reach `onBatch` once, and each of their pushes gets that result. */
  distinct?: boolean;
  /** A property path in the item. Each value gets its own batches, or with `distinct` is one item. */
  key?: string;
}

export interface SchedulerOptions
  extends WorkerOptions<ScheduledJobOptions>, Declared, Distributable {}

export interface FactoryOptions extends WorkerOptions, Declared, Distributable {
  /** How many threads or processes the members share. The default is the available cores. */
  hosts?: number;
  /** How `group(name)` spreads calls over its members. */
  mode?: Spelled<Mode> | Reference | Router;
}

export interface TaskerOptions extends Declared {
  /** How many closures run at once, or `Infinity`. The default is the available cores. */
  limit?: number;
  /** The run time of one attempt. */
  timeout?: Duration;
  retry?: RetryOptions;
  priority?: Spelled<Priority>;
}

type SourceOption =
  | 'create'
  | 'isolation'
  | 'args'
  | 'maxHeapMb'
  | 'stackMb'
  | 'env'
  | 'execArgv'
  | 'cwd'
  | 'callbacks'
  | 'supervisor'
  | 'limits';

export interface PipelineOptions
  extends Pick<WorkerOptions, SourceOption>, Pick<Declared, 'name' | 'group'> {
  /** Methods of declared pools, such as `parser.parse`. Each gets the result of the one before. */
  through?: readonly string[];
  /** The last stage: a batcher, or a pool's method. */
  into?: string;
  /** The most items between `read` and the end of their hook. */
  inFlight?: number;
  /** With `in-order`, the hooks run one at a time, in the source's order. */
  ack?: Spelled<'each' | 'in-order'>;
  /** A property path in the source's item. Items with one key pass each stage in order. */
  key?: string;
  /** How long `read` may go on after its signal, and the hooks after the timeout of a stop. */
  grace?: Duration;
}

/** A `redis://`, `rediss://` or `postgres://` URL. Empty means in-process. */
export type EngineOptions =
  | string
  | {
      url?: string;
      /** Returns options for ioredis or pg. It is asked again at each reconnect. */
      connection?: Reference | (() => object | Promise<object>);
      /** The PostgreSQL schema. */
      schema?: string;
      /** Keeps apart apps that share one server. */
      prefix?: string;
      /** How long the server may be out of reach before calls reject. */
      timeout?: Duration;
      /** How long a node may be silent before its jobs go to other nodes. */
      lock?: Duration;
      /** How many completed jobs with an id are kept, per declaration, to recognise duplicates. */
      keepCompleted?: number;
      /** How many failed jobs are kept, per declaration. */
      keepFailed?: number;
    };

/** What `$with` takes. */
export interface CallOptions {
  priority?: Spelled<Priority> | undefined;
  /** The run time of one attempt. */
  timeout?: Duration | undefined;
  /** The time for the whole call, queueing and retries included, or the moment at which it ends. */
  deadline?: Duration | Date | undefined;
  retry?: RetryOptions | undefined;
  signal?: AbortSignal | undefined;
  /** Under `hash`, calls with equal keys reach one worker, in order. */
  key?: unknown;
  /** Holds the job back for this long. */
  delay?: Duration | undefined;
  /** Holds the job back until this moment. */
  at?: Date | number | undefined;
  /** Queues the job even when the queue is full. */
  force?: boolean | undefined;
  /** The job's `id`. The engine runs a job only once per id. */
  id?: string | undefined;
  /** For a distributed `$cast` on PostgreSQL: the `pg` client whose transaction stores the job. */
  transaction?: { query(text: string, values: unknown[]): unknown } | undefined;
  /** Receives what the job passes to `progress()`. */
  onProgress?(this: void, value: unknown): void;
}
