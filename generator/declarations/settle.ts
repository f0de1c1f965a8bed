import { isPlainObject, type OptionValues } from '../../runtime/options/check.js';
import { mergeKeys, mergeOptions, pickFields } from '../../runtime/options/merge.js';
import { kindFields, type Kind } from '../../runtime/options/schema.js';
import type { Layer } from '../options/layer.js';
import type { Sources } from '../project/sources.js';
import type { Method, WorkerClass } from '../workers/worker-class.js';
import type { Declared } from './collect.js';
import { entryForClass } from './hub-options.js';
import { classOptions, methodOptions } from './marker-options.js';
import type { Markers } from './markers.js';

/** A declaration whose options have been merged. */
export interface Settled extends Declared {
  /** Absent for a tasker, and after a mistake. */
  readonly class: WorkerClass | undefined;
  readonly options: OptionValues;
  /** What any level lists under `exclude`. */
  readonly excluded: ReadonlySet<string>;
  /** Weakest first. */
  readonly layers: readonly Layer[];
}

/** `fromHub` are the options that the classes of its hub give them all. */
export function settle(
  declared: Declared,
  workerClass: WorkerClass | undefined,
  defaults: Layer | undefined,
  fromHub: readonly Layer[],
  markers: Markers,
  sources: Sources,
): Settled {
  const { kind, decorator, yaml } = declared;
  const onClass = workerClass ? classLayers(workerClass, markers, sources) : [];
  const lists = [defaults, ...onClass, decorator, yaml].map((layer) => layer?.values.exclude);
  const excluded = new Set(lists.flat().filter((name) => typeof name === 'string'));
  const jobs = workerClass?.jobsAs(kind, excluded) ?? [];
  const onJobs = kind === 'pipeline' ? [] : methodLayers(jobs, kind, markers, sources);
  const decorators = [...onClass, ...onJobs, ...(decorator ? [decorator] : []), ...fromHub];
  const names = jobs.map(({ name }) => name);
  const entry = yaml && declared.inHub ? entryForClass(yaml, workerClass?.name ?? '', names) : yaml;
  // All decorators are one level, so one that is about a job beats one about its worker.
  const decorated = decorators.map(({ values }) => values).reduce(mergeKeys, {});
  const own = mergeOptions(decorated, entry?.values ?? {});
  return {
    ...declared,
    class: workerClass,
    excluded,
    options: mergeOptions(defaultsFor(kind, defaults?.values ?? {}, own), own),
    layers: [defaults, ...decorators, yaml].filter((layer) => layer !== undefined),
  };
}

export function isInline(kind: Kind, options: OptionValues): boolean {
  return (options.isolation ?? kindFields[kind].isolation?.default) === 'inline';
}

/** A variable may turn it on, so that counts too. */
export function isDistributed(options: OptionValues): boolean {
  return Boolean(options.distributed);
}

/** A distributed factory saves a member's state with each call. */
export function hasStoredMembers({ kind, options }: Pick<Settled, 'kind' | 'options'>): boolean {
  return kind === 'factory' && isDistributed(options);
}

/** `@Worker` and the methods' decorators hold for every declaration that runs the class. */
export function classLayers(worker: WorkerClass, markers: Markers, sources: Sources): Layer[] {
  return worker.declarations
    .flatMap((node) => markers.on(node))
    .filter(({ name }) => name === 'Worker')
    .map((marker) => classOptions(marker, sources.report).layer);
}

function methodLayers(jobs: Method[], kind: Kind, markers: Markers, sources: Sources): Layer[] {
  return jobs.flatMap((method) =>
    markers
      .on(method.node)
      .filter(({ name }) => name === 'Job' || kind === 'scheduler')
      .map((marker) => methodOptions(marker, method.name, kind, sources.report)),
  );
}

/** A default applies wherever it can, and contradicts nothing. */
function defaultsFor(kind: Kind, defaults: OptionValues, own: OptionValues): OptionValues {
  const known = pickFields(kindFields[kind], defaults);
  // It gives a factory another client, so a factory has to ask for it.
  if (kind === 'factory') delete known.distributed;
  const merged = { ...known, ...own };
  if (isInline(kind, merged)) {
    for (const key of ['maxHeapMb', 'stackMb', 'env', 'execArgv', 'hosts']) delete known[key];
    if (isPlainObject(known.recycleAfter)) {
      const { jobs } = known.recycleAfter;
      known.recycleAfter = { jobs };
      if (jobs === undefined) delete known.recycleAfter;
    }
  }
  if (isInline(kind, merged) || (merged.isolation ?? 'thread') === 'thread') delete known.cwd;
  // In release 0.1.0 it did not reach taskers, and a rebuild must not cut their closures short.
  if (kind === 'tasker') delete known.timeout;
  if (!merged.distributed || merged.rateLimit) delete known.pack;
  if (merged.endpoints || merged.distributed === true) delete known.mode;
  if (kind !== 'pool' && kind !== 'factory') dropFrom(known, 'rateLimit', 'perKey');
  if (hasStoredMembers({ kind, options: merged })) {
    delete known.mode;
    delete known.concurrency;
    dropFrom(known, 'queue', 'order');
    dropFrom(known, 'supervisor', 'strategy');
  }
  return known;
}

function dropFrom(options: OptionValues, section: string, key: string): void {
  const given = options[section];
  if (!isPlainObject(given)) return;
  const kept = Object.entries(given).filter(([name]) => name !== key);
  if (kept.length > 0) options[section] = Object.fromEntries(kept);
  else delete options[section];
}
