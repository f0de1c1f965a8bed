// What the server sends to the page. It imports nothing, as both sides are compiled against it.

export interface AppView {
  /** Times are in milliseconds since 1970, by the app's clock. */
  readonly now: number;
  readonly pid: number;
  /** Absent until something has started. */
  readonly strategy: string | undefined;
  /** How far back the samples can reach. */
  readonly historyMs: number;
  readonly declarations: readonly DeclarationView[];
  /** Soonest first. */
  readonly runs: readonly RunView[];
  /** Latest first. */
  readonly failures: readonly FailureView[];
}

export interface DeclarationView {
  readonly name: string;
  readonly kind: string;
  readonly state: string;
  /** Its isolation, mode and the like, once it has started. */
  readonly traits: readonly string[];
  readonly size: number;
  readonly running: number;
  readonly queued: number;
  readonly completed: number;
  readonly failed: number;
  readonly retried: number;
  readonly restarts: number;
  /** The jobs of all nodes, if they go through an engine and it has answered. */
  readonly stored:
    Readonly<Record<'queued' | 'delayed' | 'running' | 'failed' | 'completed', number>> | undefined;
  /** The engine has failed to answer, or is long overdue. */
  readonly isEngineAway: boolean;
  /** The first few, of `size`. */
  readonly workers: readonly WorkerView[];
  readonly activities: Readonly<Record<Activity, number>>;
  readonly samples: readonly Sample[];
  /** A pipeline's source, and then its stages. */
  readonly flow: readonly StepView[];
}

export interface StepView {
  readonly name: string;
  /** Values that have left it per second, since the sample before. */
  readonly rate: number;
  readonly backlog: number;
  readonly failed: number;
}

export const ACTIVITIES = [
  'busy',
  'idle',
  'starting',
  'stopping',
  'hibernating',
  'backoff',
  'down',
] as const;

export type Activity = (typeof ACTIVITIES)[number];

export interface WorkerView {
  readonly index: number;
  readonly activity: Activity;
  /** A member's id, or an endpoint. */
  readonly label: string | undefined;
  readonly running: number;
  readonly queued: number;
  readonly restarts: number;
}

export interface Sample {
  readonly at: number;
  /** Per second, since the sample before. */
  readonly completed: number;
  readonly failed: number;
  readonly queued: number;
  readonly running: number;
  /** In milliseconds. Absent when no job has been timed since the sample before. */
  readonly runP50?: number;
  readonly runP99?: number;
  readonly waitP50?: number;
  readonly waitP99?: number;
}

export interface RunView {
  readonly owner: string;
  readonly name: string;
  readonly when: string;
  readonly at: number;
}

export interface FailureView {
  /** Stays the same while the failure repeats. */
  readonly id: number;
  readonly source: string;
  readonly what: 'job' | 'crash' | 'gave up' | 'endpoint';
  readonly type: string;
  readonly message: string;
  readonly stack: string;
  at: number;
  count: number;
}
