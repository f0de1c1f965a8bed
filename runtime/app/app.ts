import { PoolgenError } from '../base/errors.js';
import { allHosts } from '../hosts/all-hosts.js';
import { KeyLimits } from '../pool/key-limits.js';
import { pickFields } from '../options/merge.js';
import { appFields, SECTIONS, workerFields, type Fields } from '../options/schema.js';
import { checkNow } from '../options/settings.js';
import type * as Options from '../options/types.js';
import type { Stats } from '../pool/stats.js';
import { assertFormat } from '../worker/dispatcher.js';
import { Child } from './child.js';
import type { SectionNames, Tree } from './definition.js';
import { AppEmitter } from '../base/events.js';
import { lateConflicts } from './late-conflicts.js';
import { shutDown, type StopOptions } from './shutdown.js';
import { stopOnSignals } from './signals.js';
import { Supervisor } from './supervisor.js';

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

export interface StartOptions extends StopOptions {
  /** Stops gracefully on SIGINT and SIGTERM, within `timeout`. A second signal ends the process. */
  signals?: boolean | undefined;
  /** Also runs the distributed jobs that any node has sent to the engine. */
  serve?: boolean | undefined;
}

export interface GroupControls {
  stop(options?: StopOptions): Promise<void>;
  restart(): Promise<void>;
}

// On `globalThis`, so that a CommonJS app can be given to the dashboard's ES module.
const SUPERVISORS = Symbol.for('poolgen.supervisors');
const shared = globalThis as { [SUPERVISORS]?: WeakMap<object, Supervisor> };
export const supervisors = (shared[SUPERVISORS] ??= new WeakMap());

/** For the runtime's own tools, such as the dashboard. */
export function supervisorOf(app: object): Supervisor {
  const supervisor = supervisors.get(app);
  if (supervisor) return supervisor;
  throw new PoolgenError('POOLGEN_BAD_CONFIG', 'Expected the generated app, or one from createApp');
}

/** The declarations of one generated index, under one supervisor. */
export class App<Clients = unknown> extends AppEmitter {
  readonly clients: Clients;
  #ignoreSignals: (() => void) | undefined;

  constructor(tree: Tree<Clients, unknown>, options?: AppOptions) {
    super();
    assertFormat(tree.format);
    const given = checkNow('createApp', createAppFields(tree), options);
    const isolation = given.isolation as Options.Isolation | undefined;
    const supervisor = new Supervisor(tree, this, pickFields(appFields, given), isolation);
    for (const definition of tree.children) {
      const section = (given[SECTIONS[definition.kind]] ?? {}) as Record<string, unknown>;
      const overrides = Object.hasOwn(section, definition.name)
        ? section[definition.name]
        : undefined;
      supervisor.children.push(new Child(supervisor, definition, overrides));
    }
    supervisors.set(this, supervisor);
    const clients = supervisor.children.map(({ name, client }) => [name, client]);
    this.clients = Object.fromEntries(clients) as Clients;
  }

  /** Starts everything in declared order, schedules included. Clients also start on first use. */
  async start(options: StartOptions = {}): Promise<void> {
    const supervisor = supervisorOf(this);
    if (options.signals) {
      this.#ignoreSignals ??= stopOnSignals(() => this.stop({ timeout: options.timeout }));
    }
    if (options.serve) supervisor.serves = true;
    supervisor.isStarted = true;
    await supervisor.start(supervisor.children);
  }

  /** Refuses new outside calls, finishes accepted work, and runs `onStop`. */
  async stop(options?: StopOptions): Promise<void> {
    await shutDown(supervisorOf(this).children, options);
    this.#ignoreSignals?.();
    this.#ignoreSignals = undefined;
  }

  /** The `$stats()` of every declaration, by name. */
  stats(): { [Name in keyof Clients]: Stats } {
    const stats = supervisorOf(this).children.map((child) => [child.name, child.service.stats()]);
    return Object.fromEntries(stats) as { [Name in keyof Clients]: Stats };
  }

  group(name: string): GroupControls {
    const supervisor = supervisorOf(this);
    const members = supervisor.group(name);
    return {
      stop: (options) => shutDown(members, options),
      restart: () => supervisor.restart(members),
    };
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }
}

/** Each declaration's own options are checked by its `Child`. */
function createAppFields(tree: Tree<unknown, unknown>): Fields {
  const sections = Object.entries(SECTIONS).map(([kind, section]) => {
    const names = tree.children.filter((child) => child.kind === kind).map(({ name }) => name);
    const fields = Object.fromEntries(names.map((name) => [name, { type: 'data' }]));
    return [section, { type: 'object', fields }];
  });
  const isolation = workerFields.isolation!;
  return { isolation, ...appFields, ...(Object.fromEntries(sections) as Fields) };
}

export function appFactory<Clients, Names extends SectionNames>(
  tree: Tree<Clients, Names>,
): (options?: AppOptions<Names>) => App<Clients> {
  return (options) => {
    // The options may ask for parts that the declarations do not.
    const parts = { hosts: allHosts, conflicts: lateConflicts, keyLimits: KeyLimits };
    const app = new App({ ...tree, ...parts }, options);
    tree.onCreate?.(app);
    return app;
  };
}

/** Runs a node that works on distributed jobs until it gets SIGINT or SIGTERM. */
export function serve(app: App): void {
  app.start({ serve: true, signals: true }).catch((error: unknown) => {
    console.error('poolgen: this node could not start:', error);
    process.exitCode = 1;
    return app.stop({ timeout: 0 });
  });
}
