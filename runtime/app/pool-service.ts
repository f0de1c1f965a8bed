import type { StopReason } from '../base/context.js';
import type { Counters } from '../pool/counters.js';
import type { Kept } from '../pool/kept.js';
import type { Pool } from '../pool/pool.js';
import type { Stats } from '../pool/stats.js';
import type { PoolSupervisor } from '../pool/supervisor.js';
import type { Service } from './service.js';

/** A service whose jobs run, in this process, on one pool. */
export interface PooledService extends Service {
  readonly pool: Pool;
}

/** A pool as a service. Kinds that put something in front of their pool extend it. */
export class PoolService<S extends PoolSupervisor = PoolSupervisor> implements PooledService {
  constructor(readonly pool: Pool<S>) {}

  get counters(): Counters {
    return this.pool.counters;
  }

  get isIdle(): boolean {
    return this.pool.isIdle;
  }

  get hasFailed(): boolean {
    return this.pool.hasFailed;
  }

  start(): Promise<void> {
    return this.pool.start();
  }

  pause(): void {
    this.pool.pause();
  }

  resume(): void {
    this.pool.resume();
  }

  clear(error: Error): number {
    return this.pool.clear(error);
  }

  seal(): void {
    this.pool.seal();
  }

  idle(): Promise<void> {
    return this.pool.idle();
  }

  kept(): readonly Kept[] {
    return this.pool.nestedCalls?.kept() ?? [];
  }

  suspend(reason: StopReason): Promise<void> {
    return this.pool.suspend(reason);
  }

  fail(error: Error): void {
    this.pool.fail(error);
  }

  abandon(error: Error): void {
    this.pool.abandon(error);
  }

  stats(): Stats {
    return this.pool.stats();
  }
}
