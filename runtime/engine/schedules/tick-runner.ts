import { instantAfter, lastInstant, LATE_MS } from '../../kinds/scheduler/instants.js';
import type { Rules } from '../../kinds/scheduler/rules.js';
import type { TickCommand } from '../../wire/messages.js';
import type { Terms } from '../format.js';
import { ignore } from '../link/session.js';
import type { EngineService } from '../service.js';
import type { Claim } from '../serving/claim.js';
import { PoolRunner } from '../serving/pool-runner.js';
import type { Revision } from './schedule-store.js';
import { Schedules } from './schedules.js';

const REPAIR_EVERY_MS = 60_000;

/**
 * Runs a scheduler's ticks and direct calls. Unless `overlap` is `allow`, a tick adds its successor
 * only when it has ended, which keeps two of them from running at once on any two nodes.
 */
export class TickRunner extends PoolRunner {
  readonly schedules: Schedules;
  private repaired = { at: 0, generation: 0 };

  constructor(
    private readonly service: EngineService,
    rules: Rules,
  ) {
    super(service.pool);
    this.schedules = new Schedules(service, rules);
  }

  async prepare(): Promise<void> {
    await this.schedules.inTurn(() => this.schedules.declare());
    await this.maintain();
  }

  async maintain(): Promise<void> {
    const { generation } = this.service.queue.link;
    const { repaired, schedules } = this;
    if (generation === repaired.generation && Date.now() - repaired.at < REPAIR_EVERY_MS) return;
    await schedules.inTurn(() => schedules.repair());
    this.repaired = { at: Date.now(), generation };
  }

  passOver(tick: Terms['tick'] & {}): Promise<void> {
    const { schedules } = this;
    return schedules.inTurn(async () => {
      const schedule = await schedules.store.get(tick.schedule);
      if (schedule?.revision === tick.revision) await schedules.advance(schedule, Date.now());
    });
  }

  override run(claim: Claim, method: number): void {
    const { tick } = claim.terms;
    if (!tick) return this.start(claim, method, claim.stored.timestamp);
    this.runTick(claim, method, tick).catch((error: unknown) => {
      const isOutage = (error as { code?: string }).code === 'POOLGEN_ENGINE_UNAVAILABLE';
      if (isOutage || !this.service.wantsJobs) claim.handBack();
      else claim.leaveToOthers(error);
    });
  }

  private async runTick(claim: Claim, method: number, tick: Terms['tick'] & {}): Promise<void> {
    const { schedules } = this;
    const schedule = await schedules.store.get(tick.schedule);
    const isRepeat = claim.attempt > 1 || claim.stored.stalledCounter > 0;
    if (schedule?.revision !== tick.revision) {
      // A tick that has started keeps its attempts, even if it has changed its own schedule.
      if (!isRepeat || method < 0) return claim.discard();
      return this.start(claim, method, tick.at);
    }
    const { timetable, overlap, missed } = schedules.ruleOf(schedule.name, schedule.rule!);
    const after = (instant: number): number =>
      instantAfter(timetable, instant, schedule.rule!.anchor);
    const now = Date.now();
    const last = lastInstant(after, tick.at, now);
    // One that was due when it was added has waited for its predecessor, and has not been missed.
    const isQueued = timetable.kind !== 'moment' && claim.stored.timestamp >= tick.at;
    const keepsInstant = isRepeat || missed === 'all' || (isQueued && overlap === 'queue');
    const instant = keepsInstant ? tick.at : last;
    const skips = overlap === 'skip' && !(missed === 'all' && last > tick.at);
    const advance = (): Promise<void> =>
      schedules.inTurn(() =>
        schedules.advance(schedule, skips ? Math.max(instant, Date.now()) : instant),
      );

    if (!keepsInstant && missed === 'skip' && now - last > LATE_MS) {
      await advance();
      return claim.succeed(undefined);
    }
    if (overlap !== 'allow') return this.start(claim, method, instant, schedule, advance);
    if (!isRepeat) await advance();
    // After its last instant the schedule has gone, and the tick may still give it another.
    this.start(claim, method, instant, after(instant) === Infinity ? undefined : schedule);
  }

  private start(
    claim: Claim,
    method: number,
    scheduledFor: number,
    schedule?: Revision,
    advance?: () => Promise<void>,
  ): void {
    const { schedules, service } = this;
    if (!service.wantsJobs) return claim.handBack();
    // What the job asked of its scheduler is stored before it ends. If not, `repair` steps in.
    const then = (end: () => void): void => {
      const stored = advance?.() ?? schedules.inTurn(() => Promise.resolve());
      void stored.catch(ignore).then(end);
    };
    const end = {
      succeed: (value: unknown) => then(() => claim.succeed(value)),
      fail: (error: unknown) =>
        error === service.interruption ? claim.fail(error) : then(() => claim.fail(error)),
    };
    let own = schedule?.revision;
    this.submit(claim, method, end, ({ plan, more }) => {
      if (!plan.method.context) return;
      more.forWorker = { scheduledFor };
      more.onTick = (command) => {
        const obey = async (): Promise<void> => void (own = await this.obey(command, claim, own));
        schedules.inTurn(obey).catch((error: unknown) => claim.report(error));
      };
    });
  }

  /** `own` is the revision that the job may change. Returns the one that it may change next. */
  private async obey(
    command: TickCommand,
    claim: Claim,
    own: string | undefined,
  ): Promise<string | undefined> {
    const { schedules } = this;
    const { rules, store } = schedules;
    if (command.op === 'cancelAll') return schedules.cancelAll().then(() => own);
    if (command.op === 'schedule') {
      await schedules.set(command.name, rules.create(command.name, command.method, command.when));
      return own;
    }
    const name = claim.terms.tick?.schedule ?? claim.method;
    const present = await store.get(name);
    // A tick cannot bring back a schedule that was cancelled while it ran, nor touch its successor.
    if (own !== undefined && present?.revision !== own) return own;
    if (command.op === 'cancel') return schedules.cancel(name).then(() => own);
    const { timezone, overlap, missed, method = claim.method } = present?.rule ?? {};
    await schedules.set(
      name,
      rules.create(name, method, command.when, { timezone, overlap, missed }),
    );
    return (await store.get(name))?.revision;
  }
}
