import type { Child } from '../../app/child.js';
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
import { listFailed, retryFailed } from '../failures.js';
import { listSchedules, listUpcoming } from '../schedules/listing.js';
import type { Schedules } from '../schedules/schedules.js';
import type { TickRunner } from '../schedules/tick-runner.js';
import type { EngineService } from '../service.js';
import type { EngineCounts, FailedJob, FailedOptions } from '../types.js';
import { SeenIds } from './seen-ids.js';
import { cannotCross, DistributedSender } from './sender.js';

/** Each child's unwrapped client, which does the work when there is no engine. */
const localClients = new WeakMap<Child, object>();
const PUSH: readonly Method[] = [{ name: 'push', parameters: ['item'] }];

export function createClient(child: Child, local: object): object {
  const { kind, methods } = child.definition;
  localClients.set(child, local);
  const sender = new DistributedSender(child, (local as View)[SENDER], new SeenIds(child));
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

class DistributedView extends View<DistributedSender> {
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
      return { queued: queued + blocked, delayed: backingOff, running, failed: 0, completed: 0 };
    };
    return either(this, ({ queue }) => queue.counts(), countHere);
  }

  $failed(options?: FailedOptions): Promise<FailedJob[]> {
    return either(
      this,
      (service) => listFailed(service, options),
      () => [],
    );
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
function viewWithout(names: readonly string[]): typeof DistributedView {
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
  inEngine: (schedules: Schedules) => Promise<T>,
  inProcess: (client: SchedulerView) => T,
): Promise<T> {
  const inTurn = (service: EngineService): Promise<T> => {
    const { schedules } = service.runner as TickRunner;
    return schedules.inTurn(() => inEngine(schedules));
  };
  return either(view, inTurn, inProcess);
}

class TimetableView extends DistributedView {
  $schedule(name: string, method: string, when: When, options?: CronOptions): Promise<void> {
    return withSchedules(
      this,
      (schedules) => schedules.set(name, schedules.rules.create(name, method, when, options)),
      (client) => client.$schedule(name, method, when, options),
    );
  }

  $cancel(name: string): Promise<boolean> {
    return withSchedules(
      this,
      (schedules) => schedules.cancel(name),
      (client) => client.$cancel(name),
    );
  }

  $cancelAll(): Promise<void> {
    return withSchedules(
      this,
      (schedules) => schedules.cancelAll(),
      (client) => client.$cancelAll(),
    );
  }

  $list(): Promise<ScheduleInfo[]> {
    return withSchedules(this, listSchedules, (client) => client.$list());
  }

  $upcoming(name: string, count: number, from?: Date): Promise<Date[]> {
    return withSchedules(
      this,
      (schedules) => listUpcoming(this[SENDER].child.name, schedules, [name, count, from]),
      (client) => client.$upcoming(name, count, from),
    );
  }
}
