import type { OptionValues } from '../options/check.js';
import type { Kind } from '../options/schema.js';
import type { StopReason } from '../base/context.js';
import type { Pool } from '../pool/pool.js';
import type { Stats } from '../pool/stats.js';
import type { Method } from '../wire/codec.js';
import type { ErrorModules } from '../wire/error-classes.js';
import type { DispatcherLoader } from '../worker/dispatcher.js';
import type { Child } from './child.js';

/** What generated code says about one pool, batcher, scheduler or factory. */
export interface Declaration {
  readonly name: string;
  readonly methods: readonly Method[];
  readonly load: DispatcherLoader;
  readonly options: OptionValues;
  /** The worker's module imports the generated index. */
  readonly usesClients?: boolean;
  /** Why the class could not hibernate, should `createApp` ask for it. */
  readonly unsavable?: string;
}

/** A declaration, with the code of its kind. An app's bundle holds only the kinds that it defines. */
export interface Definition<Client = unknown, S extends Service = Service> extends Declaration {
  readonly kind: Kind;
  /** It was built with `distributed`, and so has the code and the client for it. */
  readonly isDistributable?: boolean;
  createService(child: Child<S>): S;
  /** Starts nothing and reads no option. */
  createClient(child: Child<S>): Client;
}

/** What the app's supervisor needs of each running declaration. */
export interface Service {
  /** The pool that runs its jobs in this process. */
  readonly pool: Pool;
  /** Starts, or starts again. Resolves once the workers are ready. */
  start(): Promise<void>;
  /** The declaration is about to stop, and outside calls are already refused. */
  seal(): void;
  readonly isIdle: boolean;
  /** Resolves once no accepted work is left. */
  idle(): Promise<void>;
  /** Lets running jobs finish, then stops the workers. Queued jobs wait for the next `start`. */
  suspend(reason: StopReason): Promise<void>;
  /** Rejects what is queued, and every call until the next `start`. */
  fail(error: Error): void;
  readonly hasFailed: boolean;
  /** Rejects all unfinished work, and kills the workers that are busy. */
  abandon(error: Error): void;
  stats(): Stats;
}

export type SectionNames = Record<
  'pools' | 'batchers' | 'schedulers' | 'factories' | 'taskers',
  string
>;

/** What generated code says about the app as a whole. */
export interface TreeDeclaration {
  readonly format: number;
  readonly id: string;
  /** The generated module beside which the worker entry lies, or that entry's bundled text. */
  readonly entry: { readonly beside: string } | { readonly source: string };
  /** Relative to the generated folder. */
  readonly tsconfig?: string;
  readonly options?: OptionValues;
  readonly errors?: ErrorModules;
  /** In the order in which they start. */
  readonly children: readonly Definition[];
}

export interface Tree<Clients = unknown, Names = SectionNames> extends TreeDeclaration {
  /** Never set. It carries the types from `defineTree` to the app. */
  readonly types?: { clients: Clients; names: Names };
}

export function defineTree<Clients, Names extends SectionNames = SectionNames>(
  tree: TreeDeclaration,
): Tree<Clients, Names> {
  return tree;
}
