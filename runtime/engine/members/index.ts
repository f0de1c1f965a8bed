import type { Child } from '../../app/child.js';
import type { Definition } from '../../app/definition.js';
import { PoolService } from '../../app/pool-service.js';
import { createPool } from '../../kinds/create-pool.js';
import { classesOf, type FactoryDeclaration } from '../../kinds/factory/classes.js';
import { factorySettings } from '../../kinds/factory/define.js';
import type { Pool } from '../../pool/pool.js';
import { EngineService } from '../service.js';
import { engineSettingsOf } from '../settings.js';
import { DELETE } from './deletion.js';
import { MembersInMemory } from './memory.js';
import { MemberRunner } from './runner.js';
import { StoredMembers } from './supervisor.js';
import { createFactoryClient } from './views.js';

/** Keeps a factory's members in the engine, or with none, in this process's memory. */
export function distributedFactory<Client>(
  definition: Definition<Client> & FactoryDeclaration,
): Definition<Client> & FactoryDeclaration {
  const classes = definition.classes?.map((each) => ({
    ...each,
    methods: [...each.methods, DELETE],
  }));
  return {
    ...definition,
    isDistributable: true,
    methods: [...definition.methods, DELETE],
    ...(classes && { classes }),
    createService(child) {
      const engine = engineSettingsOf(child);
      if (!engine) return new MembersInMemory(child, poolFor(child, new Map()));
      const local = new PoolService(poolFor(child, undefined));
      return new EngineService(child, engine, local, (service) => new MemberRunner(service));
    },
    createClient: (child) => createFactoryClient(child, classes !== undefined) as Client,
  };
}

function poolFor(child: Child, records: Map<string, string> | undefined): Pool<StoredMembers> {
  const declared = factorySettings(child);
  // As in the engine, the queue has no bound unless one was asked for. Timers would fill it.
  const { max = Infinity } = (child.options.queue ?? {}) as { max?: number };
  const settings = { ...declared, distributed: true, queue: { ...declared.queue, max } };
  const classes = classesOf(child.definition);
  const failAttempt: Pool['failAttempt'] = (...failure) => pool.failAttempt(...failure);
  const pool: Pool<StoredMembers> = createPool(
    child,
    settings,
    (parts) => new StoredMembers(parts, { classes, records, failAttempt }),
    // With an engine, values are copied on their way through it.
    { sharesHosts: true, ...(records && { copies: true }) },
  );
  return pool;
}
