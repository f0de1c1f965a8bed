// All that `poolgen/dev` may use of a running app. It imports none of the runtime's code, since the
// app may come from poolgen-runtime, or from a copy in a framework's bundle.

export interface DevTree {
  readonly revision?: string | undefined;
  readonly home?: { readonly out: string } | undefined;
  readonly tsconfig?: string | undefined;
  readonly options?: object | undefined;
  readonly children: readonly DevDefinition[];
  entry: { readonly beside: string } | { readonly source: string };
  errors?: object | undefined;
  /** Hears of the apps that `createApp` makes. */
  onCreate?: ((app: object) => void) | undefined;
}

export interface DevDefinition {
  readonly name: string;
  readonly kind: string;
  readonly options: object;
  readonly isDistributable?: boolean | undefined;
  load?: (() => Promise<unknown>) | undefined;
}

export interface DevChild {
  readonly name: string;
  readonly definition: DevDefinition;
  readonly phase: string;
  readonly started: DevService | undefined;
  readonly service: DevService;
  settings(): { readonly isolation: string };
  restart(): Promise<void>;
  emit(name: 'restart', event: Record<string, never>): void;
}

export interface DevService {
  readonly hasFailed: boolean;
  /** Until a worker has loaded, code that cannot be loaded fails the calls at once. */
  readonly pool?: { readonly supervisor: { hasLoaded: boolean } } | undefined;
  stats(): { readonly state: string };
  suspend(reason: 'restart'): Promise<void>;
  start(): Promise<void>;
}

export interface DevSupervisor {
  readonly tree: DevTree;
  readonly children: readonly DevChild[];
  readonly isStarted: boolean;
  readonly serves: boolean;
  /** The app that its events go to. */
  events: object;
}

export interface DevApp {
  clients: unknown;
  start(options: { serve: boolean }): Promise<void>;
  stop(): Promise<void>;
}

/** An app, with what only the copy of the runtime that made it can do. */
export interface Made {
  readonly app: DevApp;
  /** Lets the app exchange errors with one more evaluation of its project. */
  welcome(tree: DevTree): void;
}

/** One evaluation of a generated index. */
export interface Evaluation {
  readonly tree: DevTree;
  /** The generated supervisor module, or the bundle that holds it. */
  readonly running: string;
  /** The declaring package's folder. */
  readonly home: string | undefined;
  /** By app. An app's methods act on the supervisor that it has here. */
  readonly supervisors: WeakMap<object, DevSupervisor>;
  make(this: void): Made;
}

export interface DevEntry {
  /** Gives the project's app if it follows edits. */
  attach(evaluation: Evaluation): DevApp | undefined;
}
