import { PoolService } from '../app/pool-service.js';
import { currentCaller, runOnBehalfOf, type Caller } from '../base/caller.js';
import { LocalSender } from '../clients/local-sender.js';
import { holdingBack, type Window } from '../clients/sender.js';
import { inlineHost } from '../hosts/inline-host.js';
import { tracesJobs } from '../pool/channels.js';
import { RateLimit } from '../pool/rate-limit.js';
import { PlainSupervisor } from '../pool/sized-supervisor.js';
import { createPool } from './create-pool.js';
import { AsyncResource } from 'node:async_hooks';
import { availableParallelism } from 'node:os';
import { createApp } from '../app/create-app.js';
import type { Declaration, Definition } from '../app/definition.js';
import { lateConflicts } from '../app/late-conflicts.js';
import { ManagedView } from '../clients/managed-view.js';
import { mapSource } from '../clients/map.js';
import type { Configurable, Managed, MapOptions, Pausable, Source } from '../clients/types.js';
import { SENDER } from '../clients/view.js';
import type { JobContext } from '../base/context.js';
import { PoolgenError } from '../base/errors.js';
import { GENERATED_FORMAT } from '../base/format.js';
import { taskerFields, workerFields } from '../options/schema.js';
import { checkNow, withDefaults, type WorkerSettings } from '../options/settings.js';
import type { TaskerOptions } from '../options/types.js';
import { nesting } from '../relay/nesting.js';
import type { Dispatcher } from '../wire/codec.js';
import { activeCarrier, continueTrace } from '../tracing/trace-context.js';

/** A closure that declares a parameter gets its `JobContext`. */
export type Task<T> = (job: JobContext) => T | PromiseLike<T>;

/** Runs closures on the caller's thread, a limited number at a time. */
export interface Tasker extends Configurable, Managed, Pausable {
  run<T>(this: void, task: Task<T>): Promise<T>;
  /** Pulls from the source only as there is room to run. */
  map<Item, T>(
    source: Source<Item>,
    task: (item: Item, index: number) => T | PromiseLike<T>,
    options?: MapOptions,
  ): AsyncIterable<T>;
  /** Resolves once the task is accepted. Its failure becomes a `failed` event. */
  readonly $cast: { run(this: void, task: Task<unknown>): Promise<void> };
  /** The limit. */
  readonly $size: number;
  /** Changes the limit at once. Closures that run beyond a lower one finish. */
  $resize(limit: number): Promise<void>;
}

/** Stands for `Infinity`, so that the counts of every pool stay small integers. */
const UNLIMITED = 2 ** 29;
/** With no limit, a map of an endless source must still stop pulling. */
const UNLIMITED_WINDOW: Window = { least: 10_000, most: 10_000 };

/** One inline worker, whose concurrency is the limit. */
class TaskerSupervisor extends PlainSupervisor {
  get limit(): number {
    const { concurrency } = this.settings;
    return concurrency === UNLIMITED ? Infinity : concurrency;
  }

  set limit(limit: number) {
    const concurrency = Math.min(limit, UNLIMITED);
    Object.assign(this.settings, { concurrency });
    for (const slot of this.slots) slot.host?.recall();
    for (const destination of [...this.slots, ...this.groups()]) {
      destination.capacity = concurrency;
      this.queues.resized(destination);
    }
  }
}

/** A job's arguments are the closure and the `AsyncLocalStorage` context of its caller. */
type TaskArgs = [task: Task<unknown>, scope: AsyncResource];

class Closures {
  run([task, scope]: TaskArgs, job: JobContext): unknown {
    const own = currentCaller();
    if (!tracesJobs && own === undefined) return scope.runInAsyncScope(task, undefined, job);
    // The submitter's context would put its own span and caller back in place of the job's.
    const trace = activeCarrier();
    const act = (): unknown => continueTrace(trace, () => task(job));
    return scope.runInAsyncScope(() => (own ? runAsClosure(own, act) : act()));
  }
}

/** While it runs, a closure is its tasker's accepted work. For all else it stands for its submitter. */
function runAsClosure({ app, waiter }: Caller, act: () => unknown): unknown {
  const submitter = currentCaller();
  return runOnBehalfOf({ ...submitter, app, waiter }, act, submitter);
}

const entry: Dispatcher<Closures>['jobs'][number] = {
  length: 2,
  run: (closures, args, job) => closures.run(args as TaskArgs, job),
};

// One method twice, so that a closure with no parameter pays for no context.
const dispatcher: Dispatcher<Closures> = {
  Class: Closures,
  methods: [
    { name: 'run', parameters: [] },
    { name: 'run', parameters: [], context: true },
  ],
  jobs: [entry, entry],
};

function send(sender: LocalSender, how: 'call' | 'cast', task: unknown): Promise<unknown> {
  if (typeof task !== 'function') {
    const message = `${sender.child.name}.run takes a function that starts the work, not its result`;
    return Promise.reject(new PoolgenError('POOLGEN_BAD_CONFIG', message));
  }
  const method = task.length === 0 ? 0 : 1;
  const args = [task, new AsyncResource('poolgen.task')];
  return how === 'call' ? sender.call(method, args) : sender.cast(method, args);
}

class TaskerView extends ManagedView<LocalSender> {
  run = (task: unknown): Promise<unknown> => send(this[SENDER], 'call', task);

  override get $cast(): object {
    return { run: (task: unknown) => send(this[SENDER], 'cast', task) };
  }

  get $size(): number {
    return (this[SENDER].pool.supervisor as TaskerSupervisor).limit;
  }

  $resize(size: unknown): Promise<void> {
    const { child, pool } = this[SENDER];
    return new Promise((resolve) => {
      const { limit } = checkNow(`${child.name}.$resize`, child.definition.fields, {
        limit: size ?? NaN,
      });
      (pool.supervisor as TaskerSupervisor).limit = limit as number;
      resolve();
    });
  }

  map<Item>(
    source: Source<Item>,
    task: (item: Item, index: number) => unknown,
    options?: MapOptions,
  ): AsyncIterable<unknown> {
    const sender = this[SENDER];
    let next = 0;
    let patient: LocalSender | undefined;
    const call = (item: Item): Promise<unknown> => {
      const index = next++;
      return send((patient ??= holdingBack(sender, 0)), 'call', () => task(item, index));
    };
    const window = (): Window => (this.$size === Infinity ? UNLIMITED_WINDOW : sender.window(0));
    return mapSource(source, call, window, options);
  }
}

export function defineTasker<Client>(
  declaration: Pick<Declaration, 'name' | 'options'>,
): Definition<Client> {
  return {
    ...declaration,
    kind: 'tasker',
    fields: taskerFields(),
    methods: dispatcher.methods,
    load: () => Promise.resolve({ dispatcher }),
    createService(child) {
      const { limit, timeout, retry, priority, queue, rateLimit } = child.settings<
        WorkerSettings & { limit?: number }
      >();
      const settings = {
        ...withDefaults(workerFields, {}),
        ...{
          isolation: 'inline',
          concurrency: Math.min(limit ?? availableParallelism(), UNLIMITED),
        },
        ...{ timeout, retry, priority, queue, rateLimit },
      } as WorkerSettings;
      // Alone in its app, it has no clients whose calls would have to be traced back to a closure.
      const traits = { runsClosures: true, usesClients: child.supervisor.children.length > 1 };
      const pool = createPool(child, settings, (parts) => new TaskerSupervisor(parts, 1), traits);
      return new PoolService(pool);
    },
    createClient: (child) => new TaskerView(new LocalSender(child)) as Client,
  };
}

/** A tasker of its own, with no build step. Bad options throw at once. */
export function createTasker(options: Omit<TaskerOptions, 'group'> = {}): Tasker {
  const { name = 'tasker', ...overrides } = options;
  const children = [defineTasker({ name, options: {} })];
  const tree = { format: GENERATED_FORMAT, id: name, entry: { source: '' }, children };
  const hosts = { inline: inlineHost };
  return createApp<Record<string, Tasker>>(
    { ...tree, hosts, nesting, conflicts: lateConflicts, rateLimits: RateLimit },
    { taskers: { [name]: overrides } },
  ).clients[name]!;
}
