import { instantAfter, whenOf } from '../../kinds/scheduler/instants.js';
import type { Rules } from '../../kinds/scheduler/rules.js';
import type { Rule } from '../../kinds/scheduler/schedule.js';
import type { Timetable } from '../../kinds/scheduler/when.js';
import { pack, storedId, VERSION, type Terms } from '../format.js';
import type { EngineService } from '../service.js';
import type { NewJob } from '../stored-queue.js';
import { currentCursor, cursorAt, revisionOf, ScheduleStore } from './schedule-store.js';
import type { Change, Cursor, Deploy, Revision, StoredRule } from './schedule-store.js';
import { Turns } from './turns.js';

const PAGE = 250;

/** A schedule that is to be added or replaced. */
export interface Draft {
  readonly name: string;
  readonly rule: Rule;
  readonly anchor: number;
  readonly declared: string | undefined;
  /** What is stored under its name now. */
  readonly present: Revision | undefined;
  /** Where it goes on from, if this is of the same revision. Otherwise it starts now. */
  readonly from?: Cursor | undefined;
}

/** A tick that is over, and the instant after which its schedule goes on. */
export interface Progress {
  readonly at: number;
  readonly after: number;
  /** Instants up to here came while it ran. */
  readonly endedAt?: number;
}

export async function inPages<T>(
  items: readonly T[],
  act: (page: readonly T[]) => Promise<unknown>,
): Promise<void> {
  for (let first = 0; first < items.length; first += PAGE) {
    await act(items.slice(first, first + PAGE));
  }
}

/**
 * The schedules of all nodes. Each has one delayed job in the engine, whose node adds the next. A
 * tick's id follows from its schedule and its instant, so it is stored once however many add it.
 * The cursor is written before the job, so whichever write fails, it says where to go on.
 */
export class Schedules {
  readonly store = new ScheduleStore(() => this.service.queue);
  /** A change of this node has failed, perhaps between its writes. */
  isInDoubt = false;
  private readonly turns = new Turns();

  constructor(
    readonly service: EngineService,
    readonly rules: Rules,
  ) {}

  /** By the server's clock, which is known once something has been read. */
  now(): number {
    return this.service.queue.link.now();
  }

  /** This node's changes take effect in the order in which they were asked for. */
  inTurn<T>(name: string | undefined, change: () => Promise<T>): Promise<T> {
    const done = this.turns.take(name, change);
    done.catch(() => (this.isInDoubt = true));
    return done;
  }

  /** Throws if this node lacks the method. */
  ruleOf(name: string, { method, when, timezone, overlap, missed }: StoredRule): Rule {
    return this.rules.read(name, method, when, { timezone, overlap, missed });
  }

  /** Also for a schedule of another build, whose method this node lacks. */
  timetableOf({ name, rule }: Revision): Timetable {
    return this.rules.timetableOf(name, rule!.when, rule!.timezone);
  }

  /** Returns its revision. */
  async set(name: string, rule: Rule): Promise<string> {
    const present = await this.store.get(name);
    const draft = { name, rule, anchor: this.now(), declared: present?.declared, present };
    const [schedule] = await this.put([draft]);
    return schedule!.revision;
  }

  /** The schedules, and `also`, take effect together. */
  async put(
    drafts: readonly Draft[],
    also: { changes?: readonly Change[]; deploy?: Deploy | undefined } = {},
  ): Promise<Revision[]> {
    const schedules = drafts.map((draft) => this.firstRevision(draft));
    const changes = schedules.map(({ name, rule, declared, cursor }) => ({
      name,
      entry: { ...(rule && { rule }), ...(declared !== undefined && { declared }) },
      cursor,
    }));
    await this.store.write([...changes, ...(also.changes ?? [])], also.deploy);
    await this.withdrawTicks(
      drafts.flatMap(({ present }, i) =>
        present && !present.cursor?.id.endsWith(schedules[i]!.revision) ? [present] : [],
      ),
    );
    const ticks = schedules.flatMap((each) => (each.cursor ? this.tickOf(each, each.cursor) : []));
    await inPages(ticks, (page) => this.service.queue.add(page));
    return schedules;
  }

  async cancel(name: string): Promise<boolean> {
    const present = await this.store.get(name);
    if (present?.rule) await this.end([present]);
    return present?.rule !== undefined;
  }

  async cancelAll(): Promise<void> {
    await this.end((await this.store.snapshot()).schedules.filter(({ rule }) => rule));
  }

  /** Leaves no trace of them. */
  async delete(schedules: readonly Revision[]): Promise<void> {
    await inPages(schedules, (page) => this.store.delete(page.map(({ name }) => name)));
    await this.withdrawTicks(schedules);
  }

  /** Adds the next tick, unless the schedule has changed in the meantime. It is safe to repeat. */
  async advance(
    { name, revision }: Pick<Revision, 'name' | 'revision'>,
    { at, after, endedAt = -Infinity }: Progress,
  ): Promise<void> {
    const schedule = await this.store.get(name);
    if (schedule?.revision !== revision) return;
    const rule = schedule.rule!;
    let next = instantAfter(this.timetableOf(schedule), after, rule.anchor);
    const chosen = currentCursor(schedule)?.at ?? -Infinity;
    // An earlier run of this tick has chosen its successor. Release 0.1.0 may also have set the
    // cursor to the present, past instants that `missed: all` still owes.
    if (chosen > at) next = rule.missed === 'all' ? Math.min(next, chosen) : chosen;
    if (next === Infinity) return this.end([schedule]);
    const cursor = cursorAt(schedule, next);
    if (next > chosen) await this.store.write([{ name, cursor }]);
    await this.service.queue.add([this.tickOf(schedule, cursor, next <= endedAt)]);
  }

  /** Gives a schedule the tick that it lacks. What was missed meanwhile follows `missed`. */
  async resume(name: string): Promise<void> {
    for (;;) {
      const schedule = await this.store.get(name);
      if (!schedule?.rule) return;
      const cursor = currentCursor(schedule);
      if (!cursor) {
        const after = schedule.rule.when instanceof Date ? -Infinity : this.now();
        return this.advance(schedule, { at: after, after });
      }
      const state = await this.service.queue.outcomeOf(storedId(cursor.id));
      // A tick that ends as it should moves the cursor first.
      if (state === 'unfinished' || (await this.store.get(name))?.cursor?.id !== cursor.id) return;
      if (state === 'missing') return this.service.queue.add([this.tickOf(schedule, cursor)]);
      await this.advance(schedule, { at: cursor.at, after: cursor.at });
    }
  }

  /** A declared one leaves an entry, which tells it from one that the server has lost. */
  private async end(schedules: readonly Revision[]): Promise<void> {
    const kept = schedules.filter(({ declared }) => declared !== undefined);
    await this.store.write(
      kept.map(({ name, declared }) => ({ name, entry: { declared: declared! } })),
    );
    await this.withdrawTicks(kept);
    await this.delete(schedules.filter(({ declared }) => declared === undefined));
  }

  /** One that has no instant left gets no rule, as if it had been cancelled. */
  private firstRevision({ name, rule: given, anchor, declared, from }: Draft): Revision {
    const { timetable, method, overlap, missed } = given;
    // The nodes' own zones may differ, so the writer's is stored.
    const ownZone = timetable.kind === 'cron' && Intl.DateTimeFormat().resolvedOptions().timeZone;
    const timezone = given.timezone ?? ownZone;
    const when = whenOf(timetable);
    const rule = { method, when, ...(timezone && { timezone }), overlap, missed, anchor };
    const origin = declared === undefined ? {} : { declared };
    const revision = revisionOf({ rule, ...origin });
    const start = timetable.kind === 'moment' ? -Infinity : anchor || this.now();
    const at = from?.id.endsWith(revision) ? from.at : instantAfter(timetable, start, anchor);
    if (at === Infinity) return { name, ...origin, revision: revisionOf(origin) };
    return { name, rule, ...origin, revision, cursor: cursorAt({ name, revision }, at) };
  }

  private tickOf({ name, rule, revision }: Revision, { id, at }: Cursor, waited = false): NewJob {
    const { method, overlap } = rule!;
    const { plans, settings } = this.service.pool;
    const { priority } = plans.find((plan) => plan.method.name === method)?.settings ?? settings;
    const tick = { schedule: name, revision, at, ...(overlap === 'queue' && { waited }) };
    const data = { v: VERSION, args: pack([]), terms: pack({ id, tick } satisfies Terms) };
    return { id: storedId(id), method, data, priority, at };
  }

  /** A tick that a node has already taken is dropped there, or has started and finishes. */
  private withdrawTicks(schedules: readonly Revision[]): Promise<void> {
    const ids = schedules.flatMap(({ cursor }) => (cursor ? storedId(cursor.id) : []));
    return inPages(ids, (page) =>
      this.service.queue.run((backend) => Promise.all(page.map((id) => backend.remove(id, false)))),
    );
  }
}
