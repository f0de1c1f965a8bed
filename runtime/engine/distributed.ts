import type { Child } from '../app/child.js';
import type { Definition } from '../app/definition.js';
import type { PooledService } from '../app/pool-service.js';
import type { Service } from '../app/service.js';
import type { Batcher } from '../kinds/batcher/batcher.js';
import type { Scheduler } from '../kinds/scheduler/scheduler.js';
import { createClient } from './clients/views.js';
import { TickRunner } from './schedules/tick-runner.js';
import { EngineService } from './service.js';
import { BatchRunner } from './serving/batch-runner.js';
import { PoolRunner } from './serving/pool-runner.js';
import type { Runner } from './serving/runner.js';
import { engineSettingsOf } from './settings.js';

/** Sends a declaration's calls through the engine. With no engine, it runs as it would unwrapped. */
export function distributed<Client, S extends Service>(
  definition: Definition<Client, S>,
): Definition<Client> {
  return {
    ...definition,
    isDistributable: true,
    createService(child) {
      const settings = engineSettingsOf(child);
      const local = definition.createService(child as Child<S>) as Service as PooledService;
      if (!settings) return local;
      return new EngineService(child, settings, local, (service) => runnerFor(service, local));
    },
    createClient: (child) =>
      createClient(child, definition.createClient(child as Child<S>) as object) as Client,
  };
}

function runnerFor(service: EngineService, local: PooledService): Runner {
  const { kind } = service.child.definition;
  if (kind === 'batcher') return new BatchRunner(local as Batcher);
  if (kind === 'scheduler') return new TickRunner(service, (local as Scheduler).rules);
  return new PoolRunner(local.pool);
}
