import { nextTick } from 'node:process';
import { setImmediate } from 'node:timers';
import type { Child } from '../../app/child.js';
import { Alarm } from '../../base/alarm.js';
import { onBehalfOf, sharedScope } from '../../base/caller.js';
import { propertyOf } from '../../base/error-facts.js';
import { messageOf, PoolgenError } from '../../base/errors.js';
import type { Counters } from '../../pool/counters.js';
import type { Pool } from '../../pool/pool.js';
import { Flow } from './flow.js';
import type { Item } from './item.js';
import { Ledger } from './ledger.js';
import { Reading, type ReadingListener } from './reading.js';
import type { SourceSupervisor } from './source-supervisor.js';
import type { PipelineSettings, StageName, StageStats } from './types.js';

/** A quick source's items go on in runs, of at most this many. */
const LONGEST_RUN = 32;

const resolved = Promise.resolve();

export interface RunParts {
  readonly child: Child;
  readonly pool: Pool<SourceSupervisor>;
  readonly names: readonly StageName[];
  /** These two are kept over all runs. */
  readonly counters: Counters;
  readonly stats: readonly StageStats[];
  isPaused(): boolean;
  /** Reading is over, and every item has had its hook. */
  ended(): void;
}

/**
 * One pass over a source, through any restarts of it. Its parts only note what has happened and
 * call `changed`. All that follows from it is done in `step`, outside any pool's own steps.
 */
export class Run implements ReadingListener {
  /** Once it is `draining`, `read` is not called again. */
  state: 'reading' | 'draining' | 'ended' = 'reading';
  readonly ledger: Ledger;
  readonly flow: Flow;
  private readonly settings: PipelineSettings;
  private reading: Reading | undefined;
  private arrivals: Item[] = [];
  private isScheduled = false;
  private isGrantDue = false;
  /** Set once a stop has run out of time. */
  private overdue: { readonly error: Error; readonly alarm: Alarm } | undefined;

  constructor(private readonly parts: RunParts) {
    const { child, pool, counters } = parts;
    const { changed } = this;
    this.settings = pool.settings as PipelineSettings;
    const isInOrder = this.settings.ack === 'in-order';
    this.ledger = new Ledger({ pool, counters, isInOrder, emit: child.emit, changed });
    this.flow = new Flow({ ...parts, ledger: this.ledger, changed });
  }

  readonly changed = (): void => {
    if (this.isScheduled) return;
    this.isScheduled = true;
    void resolved.then(this.stepInScope);
  };

  take(value: unknown): void {
    if (this.state === 'ended') return;
    const count = this.arrivals.push(this.ledger.add(value));
    // `nextTick` comes once an inline source has given all that it has at hand.
    if (count === 1) nextTick(this.changed);
    else if (count === LONGEST_RUN) this.changed();
  }

  drain(): void {
    if (this.state === 'reading') this.state = 'draining';
    this.changed();
  }

  /** Fails the items that are in the stages. Their hooks have the source's `grace`. */
  abandon(error: Error): void {
    if (this.state === 'ended' || this.overdue) return;
    this.overdue = { error, alarm: new Alarm(this.settings.grace, () => this.cutOff(error)) };
    this.ledger.giveUp(error, 'read');
    this.flow.close(error);
    this.drain();
  }

  /** The stages' calls belong to no caller, or during a stop to the work that it lets finish. */
  private readonly stepInScope = (): void => {
    const { child } = this.parts;
    this.isScheduled = false;
    if (this.state === 'ended') return;
    const caller = child.phase === 'open' ? undefined : { app: child.app };
    sharedScope.runInAsyncScope(onBehalfOf, undefined, caller, this.step);
  };

  private readonly step = (): void => {
    const { ledger, flow, overdue } = this;
    if (this.arrivals.length > 0) this.admit();
    flow.feed();
    ledger.callHooks();
    this.steerSource();
    flow.flushIfStuck(this.sourceState());
    if (ledger.size > 0) return;
    if (overdue && this.reading) this.cutOff(overdue.error);
    else if (this.state === 'draining' && !this.reading) this.end();
    else this.parts.pool.supervisor.drained();
  };

  private admit(): void {
    const { arrivals, overdue } = this;
    this.arrivals = [];
    if (overdue) this.ledger.giveUp(overdue.error, 'read');
    else for (const item of arrivals) this.flow.admit(item);
  }

  private sourceState(): 'open' | 'full' | 'dry' {
    const { reading, ledger } = this;
    if (reading === undefined || reading.isHalted || this.parts.isPaused()) return 'dry';
    return ledger.size >= this.settings.inFlight && ledger.hooksUnderWay === 0 ? 'full' : 'open';
  }

  private steerSource(): void {
    const { pool, counters } = this.parts;
    if (this.reading?.ending) this.conclude(this.reading);
    const mayRead = this.state === 'reading' && pool.supervisor.mayRead;
    const { reading } = this;
    if (reading === undefined) {
      // In order, `read` goes on from what has been committed, so the earlier items end first.
      const isTurn = this.settings.ack === 'each' || this.ledger.size === 0;
      if (!mayRead || !isTurn) return;
      this.reading = new Reading(pool, pool.supervisor.slot.host!, counters.submitted, this);
    } else if (!mayRead || reading.isHalted) {
      reading.halt();
    } else if (this.parts.isPaused()) {
      reading.allowUpTo(0);
    } else if (!this.isGrantDue) {
      // Once for each turn of the event loop, which also keeps an inline flow from starving it.
      this.isGrantDue = true;
      setImmediate(this.grant);
    }
  }

  private readonly grant = (): void => {
    const { completed, failed } = this.parts.counters;
    this.isGrantDue = false;
    if (this.reading?.isHalted !== false || this.parts.isPaused()) return;
    this.reading.allowUpTo(completed + failed + this.settings.inFlight);
  };

  private conclude({ ending, host, isHalted }: Reading): void {
    const { child, pool } = this.parts;
    this.reading = undefined;
    if (typeof ending !== 'object') {
      // A `read` that has lost its connection may end before it hears of the restart.
      if (!isHalted && !pool.supervisor.isReplacing(host)) this.state = 'draining';
      return;
    }
    const { error: cause } = ending;
    if (!isHalted) {
      const message = `${child.name}.read threw: ${messageOf(cause)}`;
      const error = new PoolgenError('POOLGEN_WORKER_CRASHED', message, { cause });
      pool.supervisor.readFailed(host, error);
    } else if (propertyOf(cause, 'name') !== 'AbortError' && !(cause instanceof PoolgenError)) {
      child.emit('failed', { method: 'read', error: cause });
    }
  }

  private cutOff(error: Error): void {
    this.ledger.close(error);
    this.parts.pool.abandon(error);
    this.end();
  }

  private end(): void {
    this.state = 'ended';
    this.overdue?.alarm.cancel();
    this.reading = undefined;
    this.flow.close();
    this.parts.ended();
  }
}
