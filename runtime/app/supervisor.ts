import { PoolgenError } from '../base/errors.js';
import type { OptionValues } from '../options/check.js';
import { mergeKeys } from '../options/merge.js';
import { appFields } from '../options/schema.js';
import { checkNow, withDefaults, type SupervisorSettings } from '../options/settings.js';
import type { Isolation } from '../options/types.js';
import { Alarm } from '../base/alarm.js';
import type { Child } from './child.js';
import type { TreeDeclaration } from './definition.js';
import type { AppEmitter } from '../base/events.js';
import { whileHeld } from '../base/keep-alive.js';
import type { Escalation } from '../pool/owner.js';
import { RestartBudget, siblingsOf } from '../pool/restart-budget.js';

/** The root of an app's tree. It starts and restarts the declarations, and gives up on them. */
export class Supervisor {
  readonly children: Child[] = [];
  /** Whether this node runs the jobs that are sent to the engine. */
  serves = false;
  /** Whether `app.start()` has been called. */
  isStarted = false;
  private resolved: OptionValues | undefined;
  private budget: RestartBudget | undefined;

  /** `isolation` is what `createApp` set for every declaration. */
  constructor(
    readonly tree: TreeDeclaration,
    readonly events: AppEmitter,
    private readonly overrides: OptionValues = {},
    readonly isolation?: Isolation,
  ) {}

  /** The app's own options, read on first use. */
  get options(): OptionValues {
    return (this.resolved ??= withDefaults(
      appFields,
      mergeKeys(checkNow('the app', appFields, this.tree.options), this.overrides),
    ));
  }

  get settings(): SupervisorSettings {
    return this.options.supervisor as SupervisorSettings;
  }

  find(name: unknown): Child | undefined {
    return this.children.find((child) => child.name === name);
  }

  group(name: string): Child[] {
    const members = this.children.filter((child) => child.group === name);
    if (members.length > 0) return members;
    throw new PoolgenError('POOLGEN_BAD_CONFIG', `No declaration has the group ${name}`);
  }

  start(children: readonly Child[]): Promise<void> {
    return whileHeld(this.startInOrder(children, false));
  }

  /** Replaces every worker. Running jobs finish first, and queued ones wait. */
  restart(children: readonly Child[]): Promise<void> {
    return whileHeld(this.startInOrder(children, true));
  }

  /** A child's own supervisor is past its budget. */
  escalate(child: Child, { error, failedStarts, isFinal }: Escalation): void {
    const { settings } = this;
    this.budget ??= new RestartBudget(settings);
    const mayRestart = !isFinal && settings.restart !== 'temporary';
    const wait = mayRestart ? this.budget.spend(failedStarts) : undefined;
    const affected = this.affectedBy(child);
    if (wait === undefined) {
      for (const each of affected) {
        each.emit('gaveUp', { error });
        each.service.fail(error);
      }
      return;
    }
    void this.suspend(affected).then(() => {
      new Alarm(wait, () => affected.forEach((each) => this.bringBack(each)));
    });
  }

  private async startInOrder(children: readonly Child[], isRestart: boolean): Promise<void> {
    const stopping = children.filter((child) => child.phase !== 'open');
    const stops = stopping.map((child) => child.stops);
    for (const child of stopping) await child.stopping;
    stopping.forEach((child, index) => {
      if (child.stops === stops[index] && child.phase === 'closed') child.phase = 'open';
    });
    // Every option is checked before the first worker stops or starts.
    for (const child of children) void child.service;
    if (isRestart) await this.suspend(children);
    let failure: { error: unknown } | undefined;
    for (const child of children) {
      // A stop may have come while the children before this one were starting.
      if (child.phase === 'closed' || (child.phase === 'sealed' && !isRestart)) continue;
      if (isRestart) child.emit('restart', {});
      try {
        await child.service.start();
      } catch (error) {
        // After a restart, the others are suspended, and their queues must not be left that way.
        if (!isRestart) throw error;
        failure ??= { error };
      }
    }
    if (failure) throw failure.error;
  }

  private async suspend(children: readonly Child[]): Promise<void> {
    const suspended = children.toReversed().map((child) => child.started?.suspend('restart'));
    await Promise.all(suspended.map((done) => Promise.resolve(done)));
  }

  private bringBack(child: Child): void {
    // A stopping child comes back too, as it may still have accepted work to finish.
    if (child.phase === 'closed' || child.service.hasFailed) return;
    child.emit('restart', {});
    // A failure to start comes back here as the next escalation.
    child.service.start().catch(() => {});
  }

  private affectedBy(child: Child): Child[] {
    const inUse = this.children.filter((each) => each.started && each.phase !== 'closed');
    const struck = [child, ...siblingsOf(this.settings.strategy, child, inUse)];
    const groups = new Set(struck.map((each) => each.group).filter((name) => name !== undefined));
    return inUse.filter((each) => struck.includes(each) || groups.has(each.group!));
  }
}
