import type { PoolSupervisor } from '../../pool/supervisor.js';
import { WorkerGroup } from '../../pool/worker-group.js';
import { Alarm } from '../../base/alarm.js';
import { PoolgenError } from '../../base/errors.js';
import type { Destination } from '../../pool/destination.js';
import { hashOf, scramble } from '../../pool/keys.js';
import type { EndpointStats } from '../../pool/stats.js';
import { Address } from './address.js';
import type { Connection } from './connection.js';
import { reconnectDelay, type EndpointSettings } from './settings.js';

/** An endpoint that goes down sooner than this after coming up keeps its growing backoff. */
const STABLE_MS = 1000;

/** What an endpoint needs of its pool's supervisor. */
export interface EndpointOwner extends PoolSupervisor {
  readonly options: EndpointSettings;
  /** The workers that each endpoint has with or without demand. */
  readonly min: number;
  lastFailure: unknown;
  rebalance(): void;
}

/**
 * One node of the cluster, and its workers.
 *
 * ```text
 * connecting ─┬─ up ───┐
 *             │  ↑ ↓   ├─ left
 *             └─ down ─┘
 * ```
 */
export class Endpoint extends WorkerGroup {
  declare slots: Connection[];
  state: EndpointStats['state'] | 'left' = 'connecting';
  isInRotation = false;
  readonly address: Address;
  readonly seed: number;
  /** Failures in a row. */
  private failures = 0;
  private upSince = 0;
  /** Set while it is down, and not yet time for the next try. */
  private backoff: Alarm | undefined;

  constructor(
    readonly supervisor: EndpointOwner,
    readonly url: string,
  ) {
    super(supervisor.name);
    this.address = new Address(url);
    this.seed = scramble(hashOf(url));
  }

  override get isGone(): boolean {
    return !this.isInRotation;
  }

  /** It has had its first try, and so has each worker that it needs. */
  get isSettled(): boolean {
    if (this.state !== 'up') return this.state !== 'connecting';
    return !this.slots.some((slot) => slot.state === 'starting' && slot.failedStarts === 0);
  }

  /** A job for a worker that is not connected waits for any other. */
  override confirm(choice: Destination): Destination {
    return choice.isGone ? this : choice;
  }

  /** Forgets what it knew, as the pool starts or starts again. */
  reset(): void {
    this.enter('connecting');
    this.failures = 0;
    this.acceptCalls();
  }

  /** Starts the workers that its state calls for. While it is down, one worker at a time tries. */
  staff(): void {
    const { state, slots } = this;
    if (!this.supervisor.lifecycle.isRunning || state === 'left') return;
    if (state === 'down') {
      if (this.backoff || slots.some((slot) => slot.state === 'starting')) return;
      return slots.find((slot) => slot.isDormant)?.start();
    }
    // Even with a `min` of 0, it takes one connection to learn whether the endpoint is up.
    const needed = Math.max(this.supervisor.min, state === 'connecting' ? 1 : 0);
    for (const slot of slots.slice(0, needed)) if (slot.state === 'vacant') slot.start();
  }

  connected(slot: Connection): void {
    slot.refusal = undefined;
    if (this.state === 'up' || this.state === 'left') return;
    this.enter('up');
    this.upSince = performance.now();
    this.acceptCalls();
    this.supervisor.emit('endpointUp', { endpoint: this.address.label });
    this.supervisor.rebalance();
    this.staff();
  }

  /** A server that turns one more connection away is still up for those that it has. */
  failedToConnect(slot: Connection, error: Error): void {
    const hasOthers = this.slots.some((other) => other.state === 'ready' && !other.isStale);
    if (!hasOthers) this.lost(error);
    else if (slot.group)
      slot.startAfter(reconnectDelay(this.supervisor.options, slot.failedStarts));
    slot.refuseCalls(error);
  }

  /** Takes the endpoint out of rotation, and replaces all its workers once it is back. */
  lost(error: unknown): void {
    if (this.state === 'left' || this.backoff) return;
    const wasDown = this.state === 'down';
    if (this.state === 'up' && performance.now() - this.upSince >= STABLE_MS) this.failures = 0;
    this.state = 'down';
    this.backoff = new Alarm(reconnectDelay(this.supervisor.options, ++this.failures), () => {
      this.backoff = undefined;
      this.staff();
    });
    this.supervisor.lastFailure = error;
    if (!wasDown) this.supervisor.emit('endpointDown', { endpoint: this.address.label, error });
    this.supervisor.rebalance();
    for (const slot of this.slots) {
      if (slot.isGone && slot.host === undefined) continue;
      if (slot.host !== undefined && slot.state !== 'starting') slot.isStale = true;
      if (slot.state === 'ready') slot.leave('restart');
      slot.refuseCalls(error);
    }
  }

  /** Discovery no longer names it. */
  leave(): void {
    const { label } = this.address;
    if (this.state === 'up') {
      const error = new PoolgenError('POOLGEN_NO_ENDPOINT', `${label} has left the cluster`);
      this.supervisor.emit('endpointDown', { endpoint: label, error });
    }
    this.enter('left');
  }

  stopReconnecting(): void {
    this.backoff?.cancel();
    this.backoff = undefined;
  }

  private enter(state: Endpoint['state']): void {
    this.state = state;
    this.stopReconnecting();
  }

  private acceptCalls(): void {
    for (const slot of this.slots) {
      if (slot.state !== 'gone' && slot.state !== 'backoff') slot.refusal = undefined;
    }
  }
}
