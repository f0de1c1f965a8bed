import type { Child } from '../app/child.js';
import { engineSettingsOf } from '../engine/settings.js';
import type { EngineCounts } from '../engine/types.js';
import type { ScheduleInfo } from '../kinds/scheduler/types.js';
import { timesSince } from '../pool/counters.js';
import type { Stats, WorkerStats } from '../pool/stats.js';
import { flowOf } from './flow.js';
import { Inquiry } from './inquiry.js';
import { redact, redactEndpoint } from './redact.js';
import { ACTIVITIES } from './view.js';
import type { Activity, DeclarationView, Sample, WorkerView } from './view.js';

export const SAMPLE_MS = 1000;
export const HISTORY_MS = 120_000;
const LONGEST_LABEL = 200;
const MOST_WORKERS = 48;
/** A reading visits every worker. With more than this many, it is taken on request, and reused. */
const CROWD = 2000;
const CROWD_REUSE_MS = 10_000;
/** A list of more schedules than this is reused too. */
const MANY_SCHEDULES = 500;

/** `Stats`, in a size that does not grow with the number of workers. */
export interface Reading extends Omit<Stats, 'workers'> {
  readonly at: number;
  readonly workers: readonly WorkerView[];
  readonly activities: Record<Activity, number>;
}

interface AskedClient {
  $list(): ScheduleInfo[] | Promise<ScheduleInfo[]>;
  $counts(): Promise<EngineCounts>;
}

const ACTIVITY_OF: Record<WorkerStats['state'], Activity> = {
  vacant: 'down',
  starting: 'starting',
  ready: 'idle',
  draining: 'stopping',
  saving: 'stopping',
  closing: 'stopping',
  asleep: 'hibernating',
  backoff: 'backoff',
  gone: 'down',
};

/** Watches one declaration. It starts no worker, and until it is asked reads no option. */
export class Monitor {
  private readonly samples: Sample[] = [];
  private latest: Reading | undefined;
  private sampled: Reading;
  private timed: number;
  /** Of a pipeline's steps, at the latest sample. */
  private rates: number[] = [];
  readonly schedules = new Inquiry(
    () => this.clientIf(this.child.kind === 'scheduler')?.$list(),
    ({ length }) => (length > MANY_SCHEDULES ? CROWD_REUSE_MS : 0),
  );
  /** The jobs of all nodes, if they go through an engine. */
  readonly stored = new Inquiry(() => this.clientIf(usesEngine(this.child))?.$counts());

  constructor(readonly child: Child) {
    this.sampled = this.read();
    this.timed = child.started?.counters.timed ?? 0;
  }

  read(): Reading {
    const { child, latest } = this;
    if (latest && latest.size > CROWD && Date.now() - latest.at < CROWD_REUSE_MS) return latest;
    return (this.latest = condense(child.started?.stats() ?? statsBeforeStart(child)));
  }

  sample(): void {
    const before = this.sampled;
    const { latest } = this;
    const now = (this.sampled = latest && latest.size > CROWD ? latest : this.read());
    if (now.at <= before.at) return;
    const { at, queued, running } = now;
    const rate = (key: 'completed' | 'failed'): number =>
      round(((now[key] - before[key]) * 1000) / (at - before.at));
    const sample = { at, queued, running, completed: rate('completed'), failed: rate('failed') };
    this.samples.push({ ...sample, ...this.newTimes() });
    const [earlier, later] = [before, now].map((reading) =>
      flowOf(this.child, reading).map(({ completed, failed }) => completed + failed),
    );
    this.rates = later!.map((left, i) => round(((left - earlier![i]!) * 1000) / (at - before.at)));
    while (this.samples[0]!.at < at - HISTORY_MS) this.samples.shift();
  }

  view(): DeclarationView {
    const { child, samples, rates } = this;
    const reading = this.read();
    return {
      name: child.name,
      traits: traitsOf(child),
      samples,
      stored: this.stored.answer,
      isEngineAway: this.stored.isUnanswered,
      flow: flowOf(child, reading).map((step, i) => ({ ...step, rate: rates[i] ?? 0 })),
      ...reading,
    };
  }

  /** The engine has other nodes' jobs and schedules, even if this one has not used it yet. */
  private clientIf(isMeant: boolean): AskedClient | undefined {
    const { started, phase, client } = this.child;
    const hasAnswers = isMeant && phase === 'open' && (started || usesEngine(this.child));
    return hasAnswers ? (client as AskedClient) : undefined;
  }

  /** The percentiles of `Stats` reach back too far for a plot: a spike would stay for minutes. */
  private newTimes(): Partial<Sample> {
    const counters = this.child.started?.counters;
    const { wait, run } = (counters && timesSince(counters, this.timed)) ?? {};
    if (!counters || !wait || !run) return {};
    this.timed = counters.timed;
    return {
      ...{ waitP50: round(wait.p50), waitP99: round(wait.p99) },
      ...{ runP50: round(run.p50), runP99: round(run.p99) },
    };
  }
}

/** A key can be any text, of any length. */
function labelOfMember({ member, memberClass }: WorkerStats): string | undefined {
  if (member === undefined) return undefined;
  return redact(memberClass ? `${memberClass} ${member}` : member, LONGEST_LABEL);
}

function condense({ workers, ...stats }: Stats): Reading {
  const activities = Object.fromEntries(ACTIVITIES.map((it) => [it, 0])) as Reading['activities'];
  for (const worker of workers) activities[activityOf(worker)]++;
  const shown = workers.slice(0, MOST_WORKERS).map((worker): WorkerView => {
    const { index, running, queued, restarts, endpoint } = worker;
    const label = labelOfMember(worker) ?? (endpoint && redactEndpoint(endpoint));
    return { index, activity: activityOf(worker), label, running, queued, restarts };
  });
  return { ...stats, at: Date.now(), workers: shown, activities };
}

function activityOf({ state, running }: WorkerStats): Activity {
  return state === 'ready' && running > 0 ? 'busy' : ACTIVITY_OF[state];
}

function usesEngine(child: Child): boolean {
  return child.definition.isDistributable === true && engineSettingsOf(child) !== undefined;
}

function traitsOf(child: Child): string[] {
  if (child.started === undefined || child.kind === 'tasker') return [];
  const { isolation, mode, supervisor } = child.settings();
  return [isolation, ...(typeof mode === 'string' ? [mode] : []), supervisor.strategy];
}

function statsBeforeStart({ definition, phase }: Child): Stats {
  const none = { p50: 0, p90: 0, p95: 0, p99: 0, max: 0 };
  return {
    ...{ kind: definition.kind, state: phase === 'open' ? 'idle' : 'stopped' },
    ...{ submitted: 0, queued: 0, running: 0, backingOff: 0, blocked: 0 },
    ...{ completed: 0, failed: 0, retried: 0, restarts: 0, fallbacks: { args: 0, results: 0 } },
    ...{ size: 0, hibernating: 0, workers: [], wait: none, run: none },
  };
}

function round(value: number): number {
  return Number(value.toPrecision(3));
}
