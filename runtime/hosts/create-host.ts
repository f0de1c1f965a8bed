import { availableParallelism } from 'node:os';
import type { WorkerSettings } from '../options/settings.js';
import type { Isolation } from '../options/types.js';
import type { HostSetup } from '../wire/messages.js';
import type { AnyDispatcher } from '../worker/dispatcher.js';
import type { Host, HostOptions } from './host.js';
import type { Launchable } from './launch.js';
import type { HostedJob } from './types.js';

/** A busy machine can keep a healthy thread waiting for a good part of this. */
const LEAST_BLOCKED_MS = 1000;

/** All that the hosts of one declaration have in common. */
export interface HostRecipe extends Pick<HostSetup, 'name' | 'idPrefix' | 'rules' | 'usesClients'> {
  readonly tree: Launchable & { readonly id: string };
  readonly settings: WorkerSettings;
  readonly hosts: HostFactories;
  /** False when values cross by reference. */
  readonly copies: boolean;
  /** Loads the workers' code on this thread. */
  load(this: void): Promise<AnyDispatcher>;
}

export type HostFactory = <Job extends HostedJob>(
  options: HostOptions<Job>,
  recipe: HostRecipe,
) => Host<Job>;

export type HostFactories = Partial<Record<Isolation, HostFactory>>;

/** A shared host is for many instances, each with the declaration's `concurrency`. */
export function createHost<Job extends HostedJob>(
  recipe: HostRecipe,
  parts: Pick<HostOptions<Job>, 'listener' | 'CallOrigins' | 'SharedThread'>,
): Host<Job> {
  const { name, idPrefix, rules, usesClients, tree, settings } = recipe;
  const isShared = parts.SharedThread !== undefined;
  const isInline = settings.isolation === 'inline';
  const setup: HostSetup = {
    ...{ name, idPrefix, rules, usesClients, isShared },
    treeId: tree.id,
    concurrency: isShared ? Infinity : settings.concurrency,
    spin: availableParallelism() > 1 && !/^(0|off|false|no)$/i.test(process.env.POOLGEN_SPIN ?? ''),
    isLowPriority: settings.priority === 'low',
    recycleHeapMb: isInline ? undefined : settings.recycleAfter.heapMb,
  };
  const blockedMs = Math.max(settings.supervisor.shutdown, LEAST_BLOCKED_MS);
  return recipe.hosts[settings.isolation]!({ ...parts, setup, blockedMs }, recipe);
}
