import { instantAfter, whenOf } from '../../kinds/scheduler/instants.js';
import type { Rules } from '../../kinds/scheduler/rules.js';
import type { Rule } from '../../kinds/scheduler/schedule.js';
import { digest, pack, storedId, VERSION, type Terms } from '../format.js';
import { ignore } from '../link/session.js';
import type { EngineService } from '../service.js';
import { addJobs } from '../stored-queue.js';
import { ScheduleStore, type Revision, type StoredRule } from './schedule-store.js';

/**
 * The schedules of all nodes. Each has one delayed job in the engine, whose node adds the next. A
 * tick's id follows from its schedule and its instant, so it is stored once however many add it.
 */
export class Schedules {
  readonly store = new ScheduleStore(() => this.service.queue);
  private lastChange: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly service: EngineService,
    readonly rules: Rules,
  ) {}

  /** This node's changes take effect in the order in which they were asked for. */
  inTurn<T>(change: () => Promise<T>): Promise<T> {
    const done = this.lastChange.then(change);
    this.lastChange = done.catch(ignore);
    return done;
  }

  /** Throws if this node lacks the method. */
  ruleOf(name: string, { method, when, timezone, overlap, missed }: StoredRule): Rule {
    return this.rules.read(name, method, when, { timezone, overlap, missed });
  }

  /** Makes the engine's declared schedules those of this node. Unchanged ones carry on. */
  async declare(): Promise<void> {
    const stored = new Map((await this.store.all()).map((each) => [each.name, each]));
    for (const rule of this.rules.declared()) {
      const { method: name, timezone, overlap, missed } = rule;
      const declared = digest(JSON.stringify([whenOf(rule.timetable), timezone, overlap, missed]));
      const present = stored.get(name);
      stored.delete(name);
      // From 1970, so that nodes that boot together agree on the instants without a word.
      if (present?.declared !== declared || !present.rule) await this.put(name, rule, 0, declared);
    }
    for (const { name, declared } of stored.values()) {
      if (declared === undefined) continue;
      await this.withdrawTick(name);
      await this.store.delete(name);
    }
  }

  /** Gives a tick to each schedule that has none, as after a crash between two writes. */
  async repair(): Promise<void> {
    const { store, service } = this;
    const all = await store.all();
    // A cancelled declaration leaves an entry, so a server with none has lost its data.
    if (!all.some(({ declared }) => declared !== undefined)) await this.declare();
    for (const schedule of all) {
      const { name, rule, revision } = schedule;
      if (!rule || !service.pool.plans.some(({ method }) => method.name === rule.method)) continue;
      const cursor = await store.cursor(name);
      const state =
        cursor?.id.endsWith(revision) && (await service.queue.outcomeOf(storedId(cursor.id)));
      if (state === 'unfinished' || (await store.cursor(name))?.id !== cursor?.id) continue;
      await this.addFirstTick(schedule);
    }
  }

  async set(name: string, rule: Rule): Promise<void> {
    await this.put(name, rule, Date.now(), (await this.store.get(name))?.declared);
  }

  async cancel(name: string): Promise<boolean> {
    const present = await this.store.get(name);
    if (!present?.rule) return false;
    const { declared } = present;
    await this.withdrawTick(name);
    await (declared === undefined ? this.store.delete(name) : this.store.set(name, { declared }));
    return true;
  }

  async cancelAll(): Promise<void> {
    for (const { name } of await this.store.all()) await this.cancel(name);
  }

  /** Adds the tick that follows `instant`, unless the schedule has changed in the meantime. */
  async advance(schedule: Revision, instant: number): Promise<void> {
    const { name, rule } = schedule;
    if ((await this.store.get(name))?.revision !== schedule.revision) return;
    const next = instantAfter(this.ruleOf(name, rule!).timetable, instant, rule!.anchor);
    await this.addTick(schedule, next);
  }

  private async put(name: string, rule: Rule, anchor: number, declared?: string): Promise<void> {
    const { timetable, method, overlap, missed } = rule;
    // The nodes' own zones may differ, so the writer's is stored.
    const ownZone = timetable.kind === 'cron' && Intl.DateTimeFormat().resolvedOptions().timeZone;
    const timezone = rule.timezone ?? ownZone;
    const when = whenOf(timetable);
    const schedule = await this.store.set(name, {
      rule: { method, when, ...(timezone && { timezone }), overlap, missed, anchor },
      ...(declared !== undefined && { declared }),
    });
    await this.withdrawTick(name, schedule.revision);
    await this.addFirstTick(schedule);
  }

  private addFirstTick(schedule: Revision): Promise<void> {
    const { timetable } = this.ruleOf(schedule.name, schedule.rule!);
    const { anchor } = schedule.rule!;
    const isMoment = timetable.kind === 'moment';
    return this.addTick(
      schedule,
      instantAfter(timetable, isMoment ? -Infinity : Date.now(), anchor),
    );
  }

  /** A schedule that has no instant left ends. */
  private async addTick({ name, rule, revision }: Revision, at: number): Promise<void> {
    if (at === Infinity) return void (await this.cancel(name));
    const { queue, pool } = this.service;
    const { method } = rule!;
    const { priority } = pool.plans.find((plan) => plan.method.name === method)!.settings;
    const terms: Terms = {
      id: `${name}@${at}.${revision}`,
      tick: { schedule: name, revision, at },
    };
    const data = { v: VERSION, args: pack([]), terms: pack(terms) };
    const job = { id: storedId(terms.id!), method, data, priority, at };
    await queue.run((backend) => addJobs(backend, [job]));
    await this.store.setCursor(name, { id: terms.id!, at });
  }

  /** A tick that a node has already taken is dropped there, or has started and finishes. */
  private async withdrawTick(name: string, unlessOf?: string): Promise<void> {
    const cursor = await this.store.cursor(name);
    if (!cursor || (unlessOf !== undefined && cursor.id.endsWith(unlessOf))) return;
    await this.service.queue.run((backend) => backend.remove(storedId(cursor.id), false));
  }
}
