import type { Child } from '../../app/child.js';
import { PoolgenError } from '../../base/errors.js';
import { whileHeld } from '../../base/keep-alive.js';
import { shutDown, type StopOptions } from '../../app/shutdown.js';
import { clearedError } from '../../clients/managed-view.js';
import type { Managed, Pausable } from '../../clients/types.js';
import { createView, ownMethods, SENDER, View } from '../../clients/view.js';
import type { When } from '../../base/context.js';
import type { SchedulerView } from '../../kinds/scheduler/client.js';
import type { ScheduleInfo } from '../../kinds/scheduler/types.js';
import type { CronOptions } from '../../options/types.js';
import type { Stats } from '../../pool/stats.js';
import type { Method } from '../../wire/codec.js';
import { retryFailed } from '../failures.js';
import { checkQuery, listJobs } from '../listing.js';
import { countCalls } from '../packs/counts.js';
import { listSchedules, listUpcoming } from '../schedules/listing.js';
import type { Schedules } from '../schedules/schedules.js';
import type { TickRunner } from '../schedules/tick-runner.js';
import type { EngineService } from '../service.js';
import type { EngineCounts, FailedJob, FailedOptions } from '../types.js';
import type { JobHandle, JobInfo, JobsOptions, JobState } from '../types.js';
import { localJobsIn } from './local-jobs.js';
import { SeenIds } from './seen-ids.js';
import { cannotCross, DistributedSender } from './sender.js';
import { storedJobs } from './stored-jobs.js';

type JobAction = keyof typeof storedJobs;

/** Each child's unwrapped client, which does the work when there is no engine. */
const localClients = new WeakMap<Child, object>();
const PUSH: readonly Method[] = [{ name: 'push', parameters: ['item'] }];

export function senderFor(child: Child, local: object): DistributedSender {
  localClients.set(child, local);
  return new DistributedSender(child, (local as View)[SENDER], new SeenIds(child));
}

export function createClient(child: Child, local: object): object {
  const { kind, methods } = child.definition;
  const sender = senderFor(child, local);
  if (kind === 'batcher') return ownMethods(createView(BatcherView, PUSH, sender));
  return ownMethods(createView(kind === 'pool' ? PoolView : TimetableView, methods, sender));
}

/** Does one thing or the other, as the app has an engine or not. */
async function either<Local, T>(
  view: DistributedView,
  inEngine: (service: EngineService) => Promise<T>,
  inProcess: (client: Local) => T | Promise<T>,
): Promise<T> {
  const { child, engine } = view[SENDER];
  return engine ? whileHeld(inEngine(engine)) : inProcess(localClients.get(child) as Local);
}

export class DistributedView extends View<DistributedSender> {
  $stats(): Stats {
    return this[SENDER].child.service.stats();
  }

  $stop(options?: StopOptions): Promise<void> {
    return shutDown([this[SENDER].child], options);
  }

  $restart(): Promise<void> {
    return this[SENDER].child.restart();
  }

  $idle(): Promise<void> {
    const idleHere = (): Promise<void> => this[SENDER].child.service.idle();
    return either(this, (service) => service.idleEverywhere(), idleHere);
  }

  $clear(): Promise<number> {
    return either(
      this,
      (service) => service.clear(clearedError(service.child.name)),
      (client: Managed) => client.$clear(),
    );
  }

  $pause(): Promise<void> {
    return either(
      this,
      ({ queue }) => queue.run((backend) => backend.pause(true)),
      (client: Pausable) => client.$pause(),
    );
  }

  $resume(): Promise<void> {
    return either(
      this,
      ({ queue }) => queue.run((backend) => backend.pause(false)),
      (client: Pausable) => client.$resume(),
    );
  }

  $counts(): Promise<EngineCounts> {
    const countHere = (): EngineCounts => {
      const { queued, blocked, backingOff, running } = this.$stats();
      const { child } = this[SENDER];
      const delayed = child.kind === 'batcher' ? backingOff : localJobsIn(child, 'delayed').length;
      const waiting = queued + blocked + backingOff;
      return { queued: waiting - delayed, delayed, running, failed: 0, completed: 0 };
    };
    return either(
      this,
      ({ queue, child }) => countCalls(queue, child.options.pack === true),
      countHere,
    );
  }

  async $failed(options?: FailedOptions): Promise<FailedJob[]> {
    const query = checkQuery(`${this[SENDER].child.name}.$failed`, options);
    const list = (service: EngineService): Promise<JobInfo[]> =>
      listJobs(service, { ...query, states: ['failed'] });
    return (await either(this, list, () => [])) as FailedJob[];
  }

  async $jobs(options?: JobsOptions): Promise<JobInfo[]> {
    const { child, seen } = this[SENDER];
    const query = checkQuery(`${child.name}.$jobs`, options);
    return either(
      this,
      (service) => listJobs(service, query),
      () => seen.list(query),
    );
  }

  /** It also runs inside workers, where only `$onJob` leads to the app. */
  $job(given: string | number): JobHandle {
    // `$with({ id })` takes a number for its text, too.
    const id = typeof given === 'number' ? String(given) : given;
    if (typeof id !== 'string') {
      const message = `The id for ${this[SENDER].definition.name}.$job must be text, but is of type ${typeof id}`;
      throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
    }
    const action =
      <T>(name: JobAction) =>
      async (): Promise<T> =>
        (await this.$onJob(name, id)).value as T;
    return {
      id,
      state: action<JobState | undefined>('state'),
      result: action('result'),
      cancel: action<boolean>('cancel'),
      runNow: action<boolean>('runNow'),
    };
  }

  /** Not in the types. The value is wrapped, so that it reaches a worker as the data that it is. */
  async $onJob(action: JobAction, id: string): Promise<{ value: unknown }> {
    const inEngine = (service: EngineService): Promise<unknown> => storedJobs[action](service, id);
    return { value: await either(this, inEngine, () => this[SENDER].seen[action](id)) };
  }

  $retry(id?: string): Promise<number> {
    return either(
      this,
      (service) => retryFailed(service, id),
      () => 0,
    );
  }
}

/** These members are absent from the types. Their errors are for JavaScript, and for casts. */
export function viewWithout(names: readonly string[]): typeof DistributedView {
  class Restricted extends DistributedView {}
  for (const name of names) {
    Object.defineProperty(Restricted.prototype, name, {
      get(this: DistributedView) {
        throw cannotCross(this[SENDER].definition, name);
      },
    });
  }
  return Restricted;
}

const NOT_FOR_POOLS = ['$all', '$worker', '$use', '$checkout', '$size', '$resize'];
const PoolView = /* @__PURE__ */ viewWithout(NOT_FOR_POOLS);
const BatcherView = /* @__PURE__ */ viewWithout(['pushFront', 'popAt', 'flush', 'size', '$map']);

function withSchedules<T>(
  view: DistributedView,
  name: string | undefined,
  inEngine: (schedules: Schedules) => Promise<T>,
  inProcess: (client: SchedulerView) => T,
): Promise<T> {
  const inTurn = (service: EngineService): Promise<T> => {
    const { schedules } = service.runner as TickRunner;
    return schedules.inTurn(name, () => inEngine(schedules));
  };
  return either(view, inTurn, inProcess);
}

class TimetableView extends DistributedView {
  $schedule(name: string, method: string, when: When, options?: CronOptions): Promise<void> {
    return withSchedules(
      this,
      name,
      async (schedules) => {
        await schedules.set(name, schedules.rules.create(name, method, when, options));
      },
      (client) => client.$schedule(name, method, when, options),
    );
  }

  $cancel(name: string): Promise<boolean> {
    return withSchedules(
      this,
      name,
      (schedules) => schedules.cancel(name),
      (client) => client.$cancel(name),
    );
  }

  $cancelAll(): Promise<void> {
    return withSchedules(
      this,
      undefined,
      (schedules) => schedules.cancelAll(),
      (client) => client.$cancelAll(),
    );
  }

  $list(): Promise<ScheduleInfo[]> {
    return withSchedules(this, undefined, listSchedules, (client) => client.$list());
  }

  $upcoming(name: string, count: number, from?: Date): Promise<Date[]> {
    return withSchedules(
      this,
      name,
      (schedules) => listUpcoming(this[SENDER].child.name, schedules, [name, count, from]),
      (client) => client.$upcoming(name, count, from),
    );
  }
}
