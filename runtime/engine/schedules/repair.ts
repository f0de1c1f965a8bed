import { storedId } from '../format.js';
import type { Declarations } from './declarations.js';
import { currentCursor, type Revision, type Snapshot } from './schedule-store.js';
import { inPages, type Schedules } from './schedules.js';

/** A round reads every schedule, so the more there are, the rarer it is while all seems well. */
const MS_PER_SCHEDULE = 10;
const LONGEST_GAP_MS = 60_000;

function gapFor({ schedules }: Snapshot): number {
  return Math.min(schedules.length * MS_PER_SCHEDULE, LONGEST_GAP_MS);
}

/** A serving node's round over all schedules. While none lacks its tick, that takes three operations. */
export class Repair {
  private last = { at: -Infinity, gapMs: 0, generation: 0, ticks: 0 };

  constructor(
    private readonly schedules: Schedules,
    private readonly declarations: Declarations,
  ) {}

  async isDue(): Promise<boolean> {
    const { schedules, last } = this;
    const { queue } = schedules.service;
    if (schedules.isInDoubt || !this.declarations.isSettled) return true;
    if (queue.link.generation !== last.generation) return true;
    if (performance.now() - last.at >= last.gapMs) return true;
    // A tick adds its successor before it ends, so there are fewer jobs only if a schedule has none.
    const { queued, delayed, running } = await queue.counts();
    return queued + delayed + running < last.ticks;
  }

  async run(): Promise<void> {
    const { schedules, declarations } = this;
    const { store, service } = schedules;
    schedules.isInDoubt = false;
    const snapshot = await schedules.inTurn(undefined, async () => {
      const found = await store.snapshot();
      // First, or this build would stand for a moment with nobody seen to serve it.
      const patience = 2 * gapFor(found) + service.queue.link.settings.lock;
      await declarations.greet(found, patience);
      return (await declarations.review(found)) ? store.snapshot() : found;
    });
    const { generation } = service.queue.link;
    const all = snapshot.schedules.filter(({ rule }) => rule);
    const ticks = all.length === 0 ? 0 : await this.giveTicks(all);
    this.last = { at: performance.now(), gapMs: gapFor(snapshot), generation, ticks };
  }

  /** Returns how many of the schedules have a tick now. */
  private async giveTicks(all: readonly Revision[]): Promise<number> {
    const { schedules } = this;
    const lists = await schedules.service.queue.run((backend) =>
      backend.getRanges(['delayed', 'prioritized', 'wait', 'active'], 0, -1),
    );
    const unfinished = new Set<string>(lists.flat());
    const idle = all.filter((schedule) => {
      const cursor = currentCursor(schedule);
      return !cursor || !unfinished.has(storedId(cursor.id));
    });
    const known = idle.filter((schedule) => this.canRun(schedule));
    await inPages(known, (page) =>
      Promise.all(page.map(({ name }) => schedules.inTurn(name, () => schedules.resume(name)))),
    );
    return all.length - idle.length + known.length;
  }

  /** The schedule of another build is left to that build's nodes. */
  private canRun({ name, rule }: Revision): boolean {
    try {
      this.schedules.ruleOf(name, rule!);
      return true;
    } catch {
      return false;
    }
  }
}
