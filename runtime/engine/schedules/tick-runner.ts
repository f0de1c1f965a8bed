import { instantAfter, lastInstant, LATE_MS } from '../../kinds/scheduler/instants.js';
import type { Rules } from '../../kinds/scheduler/rules.js';
import type { TickCommand } from '../../wire/messages.js';
import type { Terms } from '../format.js';
import { pause } from '../link/link.js';
import type { EngineService } from '../service.js';
import type { Claim } from '../serving/claim.js';
import { PoolRunner } from '../serving/pool-runner.js';
import { Declarations } from './declarations.js';
import { Repair } from './repair.js';
import { currentCursor } from './schedule-store.js';
import { Schedules } from './schedules.js';

type Tick = NonNullable<Terms['tick']>;

const RETRY_MS = 250;

const codeOf = (error: unknown): unknown => (error as { code?: unknown } | undefined)?.code;

/** The server is away, or full. */
function willPass(error: unknown): boolean {
  return codeOf(error) === 'POOLGEN_ENGINE_UNAVAILABLE' || codeOf(error) === 'POOLGEN_QUEUE_FULL';
}

/**
 * Runs a scheduler's ticks and direct calls. Unless `overlap` is `allow`, a tick adds its successor
 * only when it has ended, which keeps two of them from running at once on any two nodes.
 */
export class TickRunner extends PoolRunner {
  readonly schedules: Schedules;
  private readonly declarations: Declarations;
  private readonly repair: Repair;

  constructor(
    private readonly service: EngineService,
    rules: Rules,
  ) {
    super(service.pool);
    this.schedules = new Schedules(service, rules);
    this.declarations = new Declarations(this.schedules);
    this.repair = new Repair(this.schedules, this.declarations);
  }

  async prepare(): Promise<void> {
    this.declarations.join();
    await this.repair.run().catch((error: unknown) => {
      // A full server needs nodes to drain it. The schedules are seen to when there is room.
      if (codeOf(error) !== 'POOLGEN_QUEUE_FULL') throw error;
    });
  }

  async maintain(): Promise<void> {
    if (await this.repair.isDue()) await this.repair.run();
  }

  leave(): Promise<void> {
    return this.declarations.leave();
  }

  /** With `isAlone`, the instants that have come since this one are still owed. */
  passOver({ schedule: name, revision, at }: Tick, isAlone = false): Promise<void> {
    const { schedules } = this;
    const after = isAlone ? at : Math.max(at, schedules.now());
    return schedules.inTurn(name, () => schedules.advance({ name, revision }, { at, after }));
  }

  override run(claim: Claim, method: number): void {
    const { tick } = claim.terms;
    if (!tick) return this.start(claim, method, claim.stored.timestamp);
    this.runTick(claim, method, tick).catch((error: unknown) => {
      if (willPass(error) || !this.service.wantsJobs) claim.handBack();
      else claim.leaveToOthers(error);
    });
  }

  private async runTick(claim: Claim, method: number, tick: Tick): Promise<void> {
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
    const now = schedules.now();
    const last = lastInstant(after, tick.at, now);
    // One that has waited for its predecessor has not been missed. Release 0.1.0 does not say so.
    const hasWaited =
      overlap === 'queue' &&
      timetable.kind !== 'moment' &&
      (tick.waited ?? claim.stored.timestamp >= tick.at);
    // It was handed back, and the later instants belong to the successor that it had added.
    const hasSuccessor = overlap === 'allow' && (currentCursor(schedule)?.at ?? 0) > tick.at;
    const keepsInstant = isRepeat || missed === 'all' || hasWaited || hasSuccessor;
    const instant = keepsInstant ? tick.at : last;
    const skips = overlap === 'skip' && !(missed === 'all' && last > tick.at);
    // The successor follows from when the tick ended, however long it then takes to store it.
    const advance = (endedAt: number): Promise<void> => {
      const progress = {
        at: tick.at,
        after: skips ? Math.max(instant, endedAt) : instant,
        endedAt,
      };
      return this.patiently(schedule.name, () => schedules.advance(schedule, progress));
    };

    if (!keepsInstant && missed === 'skip' && now - last > LATE_MS) {
      await advance(now);
      return claim.succeed(undefined);
    }
    // The last instant ends its schedule, which must stay for as long as the tick may be handed back.
    if (overlap !== 'allow' || after(instant) === Infinity) {
      return this.start(claim, method, instant, tick.revision, advance);
    }
    if (claim.attempt === 1) await advance(now);
    this.start(claim, method, instant, tick.revision);
  }

  /** `own` is the revision that the job may change. */
  private start(
    claim: Claim,
    method: number,
    scheduledFor: number,
    own?: string,
    advance?: (endedAt: number) => Promise<void>,
  ): void {
    const { schedules, service } = this;
    if (!service.wantsJobs) return claim.handBack();
    const { link } = service.queue;
    // The job ends only once these are stored. If this node stops first, `Repair` steps in.
    let writes = Promise.resolve();
    const write = (act: () => Promise<void>): void => {
      writes = writes.then(act).catch((error: unknown) => claim.report(error));
    };
    const then = (end: () => void): void => {
      const endedAt = link.now();
      const isLeftToRepair = (error: unknown): boolean =>
        willPass(error) || codeOf(error) === 'POOLGEN_STOPPED';
      if (advance) {
        write(() =>
          advance(endedAt).catch((error: unknown) => {
            if (!isLeftToRepair(error)) throw error;
          }),
        );
      }
      void writes.then(end);
    };
    const end = {
      succeed: (value: unknown) => then(() => claim.succeed(value)),
      fail: (error: unknown) =>
        error === service.interruption ? claim.fail(error) : then(() => claim.fail(error)),
    };
    const obey = async (command: TickCommand): Promise<void> => {
      if (command.op === 'cancelAll') return this.patiently(undefined, () => schedules.cancelAll());
      if (command.op === 'schedule') {
        const rule = schedules.rules.create(command.name, command.method, command.when);
        return void (await this.patiently(command.name, () => schedules.set(command.name, rule)));
      }
      const name = claim.terms.tick?.schedule ?? claim.method;
      own = await this.patiently(name, () => this.changeOwn(command, name, claim.method, own));
    };
    this.submit(claim, method, end, ({ plan, more }) => {
      if (!plan.method.context) return;
      more.forWorker = { scheduledFor };
      more.onTick = (command) => write(() => obey(command));
    });
  }

  /** Returns the revision that the job may change next. */
  private async changeOwn(
    command: Exclude<TickCommand, { op: 'cancelAll' | 'schedule' }>,
    name: string,
    ownMethod: string,
    own: string | undefined,
  ): Promise<string | undefined> {
    const { schedules } = this;
    const present = await schedules.store.get(name);
    // A tick cannot bring back a schedule that was cancelled while it ran, nor touch its successor.
    if (own !== undefined && present?.revision !== own) return own;
    if (command.op === 'cancel') return schedules.cancel(name).then(() => own);
    const { timezone, overlap, missed, method = ownMethod } = present?.rule ?? {};
    const options = { timezone, overlap, missed };
    return schedules.set(name, schedules.rules.create(name, method, command.when, options));
  }

  /** Waits out an outage of any length, unless the node is stopping. */
  private async patiently<T>(name: string | undefined, change: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await this.schedules.inTurn(name, change);
      } catch (error) {
        if (!willPass(error) || this.service.child.phase !== 'open') throw error;
        await pause(RETRY_MS);
      }
    }
  }
}
