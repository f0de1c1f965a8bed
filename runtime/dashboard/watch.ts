import { clearInterval, setInterval } from 'node:timers';
import { supervisorOf } from '../app/app.js';
import type { Supervisor } from '../app/supervisor.js';
import { FailureLog } from './failure-log.js';
import { inquire } from './inquiry.js';
import { metricsText } from './metrics.js';
import { HISTORY_MS, Monitor, SAMPLE_MS } from './monitor.js';
import { nextRuns } from './next-runs.js';
import type { AppView } from './view.js';

/** All that the dashboard knows of an app. It keeps the process alive until that app has stopped. */
export class Watch {
  private watched: { supervisor: Supervisor; monitors: Monitor[] } | undefined;
  private readonly failures: FailureLog;
  private readonly sampler: NodeJS.Timeout;

  constructor(private readonly app: object) {
    this.failures = new FailureLog(this.follow().supervisor.events);
    this.sampler = setInterval(() => this.sample(), SAMPLE_MS);
  }

  async view(): Promise<AppView> {
    const { supervisor, monitors } = this.follow();
    await inquire(monitors.flatMap(({ schedules, stored }) => [schedules, stored]));
    const hasStarted = supervisor.children.some((child) => child.started);
    return {
      now: Date.now(),
      pid: process.pid,
      strategy: hasStarted ? supervisor.settings.strategy : undefined,
      historyMs: HISTORY_MS,
      declarations: monitors.map((monitor) => monitor.view()),
      runs: nextRuns(monitors),
      failures: this.failures.list(),
    };
  }

  async metrics(): Promise<string> {
    const { monitors } = this.follow();
    await inquire(monitors.map(({ stored }) => stored));
    return metricsText(monitors);
  }

  close(): void {
    clearInterval(this.sampler);
    this.failures.close();
  }

  /** Under a dev server, the app gets a new supervisor when its generated code changes. */
  private follow(): NonNullable<Watch['watched']> {
    const supervisor = supervisorOf(this.app);
    if (this.watched?.supervisor === supervisor) return this.watched;
    const monitors = supervisor.children.map((child) => new Monitor(child));
    return (this.watched = { supervisor, monitors });
  }

  private sample(): void {
    const { supervisor, monitors } = this.follow();
    for (const monitor of monitors) monitor.sample();
    if (supervisor.children.every((child) => child.phase === 'closed')) this.sampler.unref();
    else this.sampler.ref();
  }
}
