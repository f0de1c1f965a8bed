import { clearInterval, setInterval } from 'node:timers';
import type { Supervisor } from '../app/supervisor.js';
import { FailureLog } from './failure-log.js';
import { inquire } from './inquiry.js';
import { metricsText } from './metrics.js';
import { HISTORY_MS, Monitor, SAMPLE_MS } from './monitor.js';
import { nextRuns } from './next-runs.js';
import type { AppView } from './view.js';

/** All that the dashboard knows of an app. It keeps the process alive until that app has stopped. */
export class Watch {
  private readonly monitors: Monitor[];
  private readonly failures: FailureLog;
  private readonly sampler: NodeJS.Timeout;

  constructor(private readonly supervisor: Supervisor) {
    this.monitors = supervisor.children.map((child) => new Monitor(child));
    this.failures = new FailureLog(supervisor.events);
    this.sampler = setInterval(() => this.sample(), SAMPLE_MS);
  }

  async view(): Promise<AppView> {
    await inquire(this.monitors.flatMap(({ schedules, stored }) => [schedules, stored]));
    const { supervisor } = this;
    const hasStarted = supervisor.children.some((child) => child.started);
    return {
      now: Date.now(),
      pid: process.pid,
      strategy: hasStarted ? supervisor.settings.strategy : undefined,
      historyMs: HISTORY_MS,
      declarations: this.monitors.map((monitor) => monitor.view()),
      runs: nextRuns(this.monitors),
      failures: this.failures.list(),
    };
  }

  async metrics(): Promise<string> {
    await inquire(this.monitors.map(({ stored }) => stored));
    return metricsText(this.monitors);
  }

  close(): void {
    clearInterval(this.sampler);
    this.failures.close();
  }

  private sample(): void {
    for (const monitor of this.monitors) monitor.sample();
    if (this.supervisor.children.every((child) => child.phase === 'closed')) this.sampler.unref();
    else this.sampler.ref();
  }
}
