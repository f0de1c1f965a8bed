import { setInterval } from 'node:timers';
import type { DevApp, Evaluation } from '../../runtime/options/dev-contract.js';
import { forward, type Changing } from './forward.js';
import { LiveApp } from './live-app.js';
import { SourceWatch } from './source-watch.js';
import { warnIfStale, warnOnce } from './warnings.js';

/** How often the sources are looked at for the sake of schedules, and of calls from workers. */
const POLL_MS = 250;
/** How often the declarations are. The config is among them, and no worker imports it. */
const STALE_POLL_MS = 2000;
/** Calls in a tight loop share one look, which then takes a small part of their time. */
const REST_MS_PER_FILE = 0.05;

/** A project in dev mode. Users hold its one `App` and its clients, while the apps behind them change. */
export class LiveProject implements Changing {
  generation: LiveApp | undefined;
  private readonly app: DevApp;
  /** Those of declarations that are gone stay, and reject their calls. */
  private readonly targets = new Map<string, object>();
  private readonly clients = new Map<string, object>();
  private restsUntil = 0;
  private wasCalled = false;
  private isBehind = false;

  constructor(
    private readonly out: string,
    first: Evaluation,
  ) {
    this.app = first.make().app;
    setInterval(() => this.generation?.refresh(), POLL_MS).unref();
    setInterval(() => this.warnIfOutdated(), STALE_POLL_MS).unref();
  }

  evaluated(evaluation: Evaluation): DevApp {
    const { tree } = evaluation;
    const old = this.generation;
    if (old && !old.isStopped && old.supervisor.tree.revision === tree.revision) {
      old.adopt(evaluation);
    } else if (!old || old.isStopped || !this.isLate(evaluation, old)) {
      this.replace(evaluation);
    }
    const clients = tree.children.map(({ name }) => [name, this.clients.get(name)]);
    this.app.clients = Object.fromEntries(clients);
    return this.app;
  }

  beforeCall(): void {
    const live = this.generation!;
    this.wasCalled = true;
    if (performance.now() < this.restsUntil) return;
    live.refresh();
    this.restsUntil = performance.now() + live.sources.size * REST_MS_PER_FILE;
  }

  /** Whether a framework evaluates output that the last build has already replaced. */
  private isLate(evaluation: Evaluation, present: LiveApp): boolean {
    return present.sources.matchesDisk && !new SourceWatch(this.out, evaluation).matchesDisk;
  }

  private replace(evaluation: Evaluation): void {
    const old = this.generation;
    const live = new LiveApp(this.out, evaluation);
    // Listeners and controls stay with the `App` that users hold.
    live.supervisor.events = this.app;
    evaluation.supervisors.set(this.app, live.supervisor);
    this.generation = live;
    for (const [name, client] of Object.entries(live.app.clients as Record<string, object>)) {
      this.targets.set(name, client);
      const target = (): object => this.targets.get(name)!;
      const { kind } = evaluation.tree.children.find((child) => child.name === name)!;
      if (!this.clients.has(name))
        this.clients.set(name, forward(target, this, kind === 'factory'));
    }
    live.adopt(evaluation);
    if (!old || old.isStopped) return;
    // This stops the old schedules at once, before the new ones start.
    void old.app.stop();
    if (!old.supervisor.isStarted) return;
    live.app.start({ serve: old.supervisor.serves }).catch((error: unknown) => {
      console.error('poolgen: the rebuilt app could not start:', error);
    });
  }

  private warnIfOutdated(): void {
    warnIfStale(this.out);
    const wasBehind = this.isBehind;
    this.isBehind = this.generation?.sources.matchesDisk === false;
    // A framework loads the new code with its next request, so a single call means nothing.
    const isStuck = wasBehind && this.isBehind && this.wasCalled;
    this.wasCalled = false;
    if (this.isBehind && !isStuck) return;
    const message =
      'The generated code has been rebuilt, and this process still runs the old one, so edits no ' +
      'longer reach its workers. Restart it, or load a page that uses a client.';
    warnOnce(`behind ${this.out}`, isStuck ? message : undefined);
  }
}
