import { PoolgenError } from '../base/errors.js';
import type { OptionValues } from '../options/check.js';
import type { Isolation } from '../options/types.js';
import type { Stats } from '../pool/stats.js';
import { assertFormat } from '../worker/dispatcher.js';
import { Child, type ChildOverrides } from './child.js';
import type { Definition, Tree } from './definition.js';
import { AppEmitter } from '../base/events.js';
import { shutDown, type StopOptions } from './shutdown.js';
import { stopOnSignals } from './signals.js';
import { Supervisor } from './supervisor.js';

/** What `createApp` was given, checked. */
export interface Overrides {
  readonly app: OptionValues;
  readonly isolation: Isolation | undefined;
  of(definition: Definition): ChildOverrides | undefined;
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

  constructor(tree: Tree<Clients, unknown>, overrides?: Overrides) {
    super();
    assertFormat(tree.format);
    const supervisor = new Supervisor(tree, this, overrides?.app, overrides?.isolation);
    for (const definition of tree.children) {
      supervisor.children.push(new Child(supervisor, definition, overrides?.of(definition)));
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

/** Runs a node that works on distributed jobs until it gets SIGINT or SIGTERM. */
export function serve(app: App): void {
  app.start({ serve: true, signals: true }).catch((error: unknown) => {
    console.error('poolgen: this node could not start:', error);
    process.exitCode = 1;
    return app.stop({ timeout: 0 });
  });
}
