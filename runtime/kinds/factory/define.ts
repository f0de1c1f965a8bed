import type { Child } from '../../app/child.js';
import type { Declaration, Definition } from '../../app/definition.js';
import { PoolService } from '../../app/pool-service.js';
import { createView } from '../../clients/view.js';
import type { OptionValues } from '../../options/check.js';
import { mergeKeys } from '../../options/merge.js';
import type { WorkerSettings } from '../../options/settings.js';
import { fullName } from '../../pool/plan.js';
import type { SupervisorParts } from '../../pool/supervisor.js';
import { factoryFields } from '../../options/schema.js';
import { createPool } from '../create-pool.js';
import { FactoryView, LocalFactorySender } from './client.js';
import { NamedSupervisor } from './named-supervisor.js';

export function defineFactory<Client>(declaration: Declaration): Definition<Client> {
  return {
    ...declaration,
    kind: 'factory',
    fields: factoryFields(),
    createService(child) {
      const settings = factorySettings(child);
      const supervise = (parts: SupervisorParts): NamedSupervisor => new NamedSupervisor(parts);
      return new PoolService(createPool(child, settings, supervise, { sharesHosts: true }));
    },
    // The user's methods are on the members and the groups, not on the factory itself.
    createClient: (child) => createView(FactoryView, [], new LocalFactorySender(child)) as Client,
  };
}

/**
 * In a hub, options under a method's bare name hold for every class that has it. The build has
 * spelled those out, so here they are overrides, which only an override for one class beats.
 */
export function factorySettings(child: Child): WorkerSettings {
  const settings = child.settings<WorkerSettings>();
  const { jobs } = settings;
  if (jobs === undefined) return settings;
  const overridden = (child.overrides?.values.jobs ?? {}) as typeof jobs;
  const under = (name: string, from = jobs): OptionValues =>
    Object.hasOwn(from, name) ? from[name]! : {};
  const entries = child.definition.methods.map((method) => {
    const name = fullName(method);
    const levels = [under(name), under(method.name), under(name, overridden)];
    return [name, levels.reduce(mergeKeys)] as const;
  });
  return { ...settings, jobs: Object.fromEntries(entries) };
}
