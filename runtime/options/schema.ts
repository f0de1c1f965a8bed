/**
 * The one description of every option. The generator checks declarations against it and derives
 * `schema.json` and the option reference from it. The runtime checks overrides and environment
 * variables against it, and takes its defaults from it.
 */

export type Kind = 'pool' | 'batcher' | 'scheduler' | 'factory' | 'tasker' | 'pipeline';
export type Fields = Readonly<Record<string, Spec>>;

export type Spec = { readonly default?: unknown; readonly required?: true } & (
  | {
      readonly type: 'number';
      readonly min: number;
      readonly max?: number;
      readonly whole?: true;
      readonly infinite?: true;
    }
  | { readonly type: 'duration'; readonly positive?: true; readonly finite?: true }
  | { readonly type: 'boolean' | 'text' | 'reference' | 'data' }
  | { readonly type: 'enum'; readonly values: readonly string[] }
  | { readonly type: 'object'; readonly fields: Fields }
  | { readonly type: 'list' | 'map'; readonly of: Spec }
  | { readonly type: 'either'; readonly of: readonly Spec[] }
);

const text: Spec = { type: 'text' };
const reference: Spec = { type: 'reference' };
const flag: Spec = { type: 'boolean', default: false };
const count = (min: number, fallback?: number): Spec => ({
  type: 'number',
  whole: true,
  min,
  default: fallback,
});
/** May be 0 or `never`. */
const wait = (fallback?: string): Spec => ({ type: 'duration', default: fallback });
/** May be `never`, but not 0. */
const limit = (fallback?: string): Spec => ({ ...wait(fallback), positive: true }) as Spec;
/** May be 0, but not `never`. */
const pause = (fallback?: string): Spec => ({ ...wait(fallback), finite: true }) as Spec;
/** May be neither. */
const period = (fallback?: string): Spec => ({ ...limit(fallback), finite: true }) as Spec;
const oneOf = (...values: string[]): Spec => ({ type: 'enum', values, default: values[0] });
const required = (spec: Spec): Spec => ({ ...spec, required: true });
const withDefault = (spec: Spec, fallback: unknown): Spec => ({ ...spec, default: fallback });
const either = (...of: Spec[]): Spec => ({ type: 'either', of });
const byName = (of: Spec): Spec => ({ type: 'map', of });
export const object = (fields: Fields): Spec => ({ type: 'object', fields });

/** Lowest first, so that an index is a level. */
export const PRIORITIES = ['low', 'normal', 'high', 'max'] as const;

const isolation = oneOf('thread', 'process', 'inline');
const priority = withDefault(oneOf(...PRIORITIES), 'normal');
const retry = object({
  attempts: count(1, 1),
  backoff: pause('0ms'),
  factor: { type: 'number', min: 1, default: 1 },
  maxBackoff: wait('never'),
  jitter: { type: 'number', min: 0, max: 1, default: 0 },
  on: { type: 'list', of: text },
});

const supervisor = (restart: string): Spec =>
  object({
    strategy: oneOf('one-for-one', 'one-for-all', 'rest-for-one'),
    restart: withDefault(oneOf('permanent', 'transient', 'temporary'), restart),
    maxRestarts: count(0, 5),
    within: limit('5s'),
    shutdown: wait('5s'),
  });

const mode = withDefault(
  either(
    oneOf(
      'available',
      'next-available',
      'round-robin',
      'random',
      'monotonic',
      'least-busy',
      'broadcast',
      'hash',
    ),
    reference,
  ),
  'available',
);

/** What can be set for a whole worker, and for one of its methods. */
export const attemptFields: Fields = {
  retry,
  priority,
  timeout: limit('never'),
  grace: wait('1s'),
  overrun: object({ after: required(period()), killAfter: count(1) }),
};

/** What `$with` takes, apart from the options that are live objects. */
export const callFields: Fields = {
  retry,
  priority,
  timeout: attemptFields.timeout!,
  deadline: wait(),
  delay: pause(),
  force: flag,
  id: text,
};

export const jobFields: Fields = { ...attemptFields, key: text };

export const scheduleFields: Fields = {
  timezone: text,
  overlap: /* @__PURE__ */ oneOf('skip', 'queue', 'allow'),
  missed: /* @__PURE__ */ oneOf('once', 'skip', 'all'),
};

export const scheduledJobFields = (): Fields => ({
  ...attemptFields,
  cron: text,
  every: period(),
  ...scheduleFields,
});

/** Where a worker lives, whatever it does there. */
const hostFields: Fields = {
  maxHeapMb: count(1),
  stackMb: count(1),
  env: byName(text),
  execArgv: { type: 'list', of: text },
  cwd: text,
  callbacks: byName(reference),
  supervisor: supervisor('permanent'),
  limits: object({ maxBytes: count(1, 2 ** 28), maxDepth: count(1, 1000) }),
};

export const workerFields: Fields = {
  isolation,
  concurrency: count(1, 1),
  args: { type: 'data' },
  ...attemptFields,
  hibernateAfter: wait('never'),
  recycleAfter: object({ jobs: count(1), heapMb: count(1) }),
  ...hostFields,
  jobs: byName(object(jobFields)),
};

const queueFields: Fields = {
  queue: object({
    max: count(0, 10_000),
    order: oneOf('fifo', 'lifo'),
    whenFull: oneOf('wait', 'reject'),
  }),
  rateLimit: object({ max: required(count(1)), per: required(period()), perKey: flag }),
  group: text,
};

// Each kind's fields come from a function, so that a bundle holds only those of its own kinds.

const inlineFields = (): Fields => ({
  ...workerFields,
  isolation: withDefault(isolation, 'inline'),
  ...queueFields,
});

export const poolFields = (more?: Fields): Fields => ({
  ...workerFields,
  size: either(count(1), object({ min: count(0), max: count(1), idleAfter: wait('30s') })),
  mode,
  ...queueFields,
  ...more,
  distributed: flag,
  pack: flag,
});

export const endpointPoolFields = (): Fields =>
  poolFields({
    endpoints: object({
      list: { type: 'list', of: text },
      discover: reference,
      discoverEvery: limit('30s'),
      balance: oneOf('random', 'round-robin', 'priority', 'hash'),
      connectTimeout: limit('30s'),
      reconnect: object({ backoff: period('100ms'), maxBackoff: period('30s') }),
      idleReconnect: limit('never'),
    }),
  });

export const batcherFields = (): Fields => ({
  ...inlineFields(),
  jobs: byName(object(attemptFields)),
  limit: count(1, 100),
  maxWait: wait('10ms'),
  reverse: flag,
  indexed: flag,
  distinct: flag,
  key: text,
  distributed: flag,
  pack: flag,
});

export const schedulerFields = (): Fields => ({
  ...inlineFields(),
  jobs: byName(object(scheduledJobFields())),
  distributed: flag,
});

export const factoryFields = (): Fields => ({
  ...inlineFields(),
  supervisor: supervisor('transient'),
  hosts: count(1),
  mode,
  distributed: flag,
});

export const taskerFields = (): Fields => ({
  limit: { type: 'number', whole: true, min: 1, infinite: true },
  retry,
  priority,
  timeout: attemptFields.timeout!,
  ...queueFields,
});

export const pipelineFields = (): Fields => ({
  inFlight: count(1, 1000),
  ack: oneOf('each', 'in-order'),
  key: text,
  isolation: withDefault(isolation, 'inline'),
  args: workerFields.args!,
  grace: attemptFields.grace!,
  ...hostFields,
  group: text,
});

export const kindFields: Readonly<Record<Kind, Fields>> = {
  pool: /* @__PURE__ */ endpointPoolFields(),
  batcher: /* @__PURE__ */ batcherFields(),
  scheduler: /* @__PURE__ */ schedulerFields(),
  factory: /* @__PURE__ */ factoryFields(),
  tasker: /* @__PURE__ */ taskerFields(),
  pipeline: /* @__PURE__ */ pipelineFields(),
};

export const engineFields: Fields = {
  url: text,
  connection: reference,
  schema: withDefault(text, 'bullmq'),
  prefix: withDefault(text, 'poolgen'),
  timeout: period('10s'),
  lock: period('30s'),
  keepCompleted: count(1, 10_000),
  keepFailed: count(1, 10_000),
};

/** The options of the app itself. */
export const appFields: Fields = {
  supervisor: supervisor('permanent'),
  engine: either(text, object(engineFields)),
};

/** The section of `poolgen.yaml`, and of `createApp`'s options, that holds each kind. */
export const SECTIONS = {
  pool: 'pools',
  batcher: 'batchers',
  scheduler: 'schedulers',
  factory: 'factories',
  tasker: 'taskers',
  pipeline: 'pipelines',
} as const satisfies Record<Kind, string>;
