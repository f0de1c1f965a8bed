import { callerFile } from '../base/home.js';
import type { HostFactories } from '../hosts/create-host.js';
import type { Launchable } from '../hosts/launch.js';
import type { Callee } from '../options/call.js';
import type { OptionProblem, OptionValues } from '../options/check.js';
import type { Fields, Kind } from '../options/schema.js';
import type { PoolOptionals } from '../pool/assembly.js';
import type { WaitTracking } from '../pool/wait-tracking.js';
import type { Method } from '../wire/codec.js';
import type { DispatcherLoader } from '../worker/dispatcher.js';
import type { Child } from './child.js';
import type { errorClasses } from './error-classes.js';
import type { Service } from './service.js';

/** What generated code says about one pool, batcher, scheduler, factory or pipeline. */
export interface Declaration {
  readonly name: string;
  readonly methods: readonly Method[];
  /** Absent until it can run inline, so that the app's bundle need not hold its workers' code. */
  load?: DispatcherLoader;
  readonly options: OptionValues;
  /** The worker's module imports the generated index. */
  readonly usesClients?: boolean;
  /** Why the class could not hibernate, should `createApp` ask for it. */
  readonly unsavable?: string;
}

/** A declaration, with the code of its kind. An app's bundle holds only the kinds that it defines. */
export interface Definition<Client = unknown, S extends Service = Service>
  extends Declaration, Callee {
  readonly kind: Kind;
  /** The options that it can have. */
  readonly fields: Fields;
  createService(child: Child<S>): S;
  /** Starts nothing and reads no option. */
  createClient(child: Child<S>): Client;
}

/** Code that release 0.1.0 generated names no pipelines. */
export type SectionNames = Record<
  'pools' | 'batchers' | 'schedulers' | 'factories' | 'taskers',
  string
> & { pipelines?: string };

/** What generated code says about the app as a whole. */
export interface TreeDeclaration extends Launchable, PoolOptionals {
  readonly format: number;
  readonly id: string;
  /** Changes with the generated code, and not with a method's body. */
  readonly revision?: string;
  /** One for each isolation that a declaration can have. */
  readonly hosts: HostFactories;
  readonly nesting?: WaitTracking & {
    keeperToClose(busy: readonly Child[], remaining: readonly Child[]): Child | undefined;
  };
  /** Absent when the build has seen every option's value. */
  readonly conflicts?: (
    child: Child,
    overrides: OptionValues,
    options: OptionValues,
  ) => OptionProblem[];
  /** The class that reads a stream. Absent when no job is one. */
  readonly streams?: unknown;
  readonly errorClasses?: typeof errorClasses;
  readonly options?: OptionValues;
  /** Named here so that no bundler drops the module that registers them. */
  readonly values?: unknown;
  /** In the order in which they start. */
  readonly children: readonly Definition[];
}

export interface Tree<Clients = unknown, Names = SectionNames> extends TreeDeclaration {
  /** Never set. It carries the types from `declareTree` to the app. */
  readonly types?: { clients: Clients; names: Names };
  /** Set in dev mode, to hear of the apps that `createApp` makes. */
  onCreate?: (app: object) => void;
}

export function declareTree<Clients, Names extends SectionNames = SectionNames>(
  tree: TreeDeclaration,
): Tree<Clients, Names> {
  return { ...tree, file: callerFile(declareTree) };
}
