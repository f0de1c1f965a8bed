import { allHosts } from '../hosts/all-hosts.js';
import type { OptionValues } from '../options/check.js';
import { mergeOptions, pickFields } from '../options/merge.js';
import { appFields, kindFields, SECTIONS, workerFields, type Fields } from '../options/schema.js';
import { checkNow } from '../options/settings.js';
import type * as Options from '../options/types.js';
import { KeyLimits } from '../pool/key-limits.js';
import { watchOverrun } from '../pool/overrun.js';
import { RateLimit } from '../pool/rate-limit.js';
import { routers } from '../pool/routers.js';
import type { DispatcherLoader } from '../worker/dispatcher.js';
import { App } from './app.js';
import type { Definition, SectionNames, Tree } from './definition.js';
import { lateConflicts } from './late-conflicts.js';

type Overrides<Name extends string, Settable> = {
  [Key in Name]?: Omit<Settable, 'name' | 'create' | 'exclude' | 'through' | 'into'>;
};

/** What `createApp` takes. It overrides decorators and YAML, key by key. */
export interface AppOptions<Names extends SectionNames = SectionNames> {
  /** For every declaration. Those that move to `inline` still get copies of their values. */
  isolation?: Options.Spelled<Options.Isolation>;
  supervisor?: Options.SupervisorOptions;
  engine?: Options.EngineOptions;
  pools?: Overrides<Names['pools'], Options.PoolOptions>;
  batchers?: Overrides<Names['batchers'], Options.BatcherOptions>;
  schedulers?: Overrides<Names['schedulers'], Options.SchedulerOptions>;
  factories?: Overrides<Names['factories'], Options.FactoryOptions>;
  taskers?: Overrides<Names['taskers'], Options.TaskerOptions>;
  pipelines?: Overrides<Names['pipelines'] & string, Options.PipelineOptions>;
}

/** The optional parts that options can ask for. */
export const optionParts = {
  hosts: allHosts,
  conflicts: lateConflicts,
  routers,
  rateLimits: RateLimit,
  keyLimits: KeyLimits,
  overruns: watchOverrun,
};

/** The workers' code of the declarations that only an override can move onto the app's thread. */
export type Loaders = readonly (readonly [Definition, DispatcherLoader])[];

export function appFactory<Clients, Names extends SectionNames>(
  tree: Tree<Clients, Names>,
  loaders: Loaders = [],
): (options?: AppOptions<Names>) => App<Clients> {
  for (const [definition, load] of loaders) definition.load = load;
  return (options) => {
    const app = createApp({ ...tree, ...optionParts }, options);
    tree.onCreate?.(app);
    return app;
  };
}

/** Bad options throw at once. */
export function createApp<Clients>(
  tree: Tree<Clients, unknown>,
  options?: AppOptions,
): App<Clients> {
  const given = checkNow('createApp', createAppFields(tree), options);
  return new App(tree, {
    app: pickFields(appFields, given),
    isolation: given.isolation as Options.Isolation | undefined,
    of({ kind, name }) {
      const section = (given[SECTIONS[kind]] ?? {}) as OptionValues;
      const own = Object.hasOwn(section, name) ? section[name] : undefined;
      if (own === undefined) return undefined;
      const values = checkNow(name, kindFields[kind], own);
      return { values, over: (declared) => mergeOptions(declared, values) };
    },
  });
}

/** Each declaration's own options are checked apart, under its name. */
function createAppFields(tree: Tree<unknown, unknown>): Fields {
  const sections = Object.entries(SECTIONS).map(([kind, section]) => {
    const names = tree.children.filter((child) => child.kind === kind).map(({ name }) => name);
    const fields = Object.fromEntries(names.map((name) => [name, { type: 'data' }]));
    return [section, { type: 'object', fields }];
  });
  const isolation = workerFields.isolation!;
  return { isolation, ...appFields, ...(Object.fromEntries(sections) as Fields) };
}
