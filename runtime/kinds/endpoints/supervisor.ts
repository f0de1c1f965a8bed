import type { SupervisorParts } from '../../pool/supervisor.js';
import type { StopReason } from '../../base/context.js';
import { messageOf, PoolgenError } from '../../base/errors.js';
import type { Exit } from '../../pool/exits.js';
import type { Job } from '../../pool/job.js';
import { SizedSupervisor } from '../../pool/sized-supervisor.js';
import type { Slot } from '../../pool/slot.js';
import type { EndpointStats, Stats } from '../../pool/stats.js';
import { Connection } from './connection.js';
import { Discovery, type DiscoveryListener } from './discovery.js';
import { Endpoint, type EndpointOwner } from './endpoint.js';
import { Rotation } from './rotation.js';
import type { EndpointPoolSettings, EndpointSettings } from './settings.js';

/** One group for each endpoint. A worker that cannot connect is its endpoint's fault, not its own. */
export class EndpointSupervisor
  extends SizedSupervisor
  implements DiscoveryListener, EndpointOwner
{
  readonly options: EndpointSettings;
  /** Why an endpoint or discovery last failed. */
  lastFailure: unknown;
  private endpoints: Endpoint[] = [];
  private readonly rotation: Rotation;
  private readonly discovery: Discovery | undefined;

  constructor(parts: SupervisorParts, { size, endpoints: settings }: EndpointPoolSettings) {
    super(parts, size);
    this.options = settings;
    this.rotation = new Rotation(settings, () => this.endpoints, this.queues);
    this.discovery = settings.discover && new Discovery(settings.discover, settings, this);
    this.adopt([]);
    if (this.endpoints.length > 0 || this.discovery) return;
    const message = `Bad options for ${this.name}: endpoints.list is empty, and there is no discover`;
    throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
  }

  /** The workers that each endpoint has with or without demand. */
  get min(): number {
    return this.range.min;
  }

  override get isSettled(): boolean {
    return !this.discovery?.firstAnswer && this.endpoints.every(({ isSettled }) => isSettled);
  }

  groups(): Endpoint[] {
    return this.endpoints;
  }

  groupFor(job: Job): Endpoint {
    const endpoint = this.rotation.pick(job);
    if (endpoint) return endpoint;
    throw this.noEndpointError();
  }

  override slotAt(index: number): Slot {
    if (this.endpoints.length > 0) return super.slotAt(index);
    throw this.noEndpointError();
  }

  /** With endpoints from the list, calls do not wait for `discover`, so it may call this pool. */
  override prepare(): Promise<unknown> | undefined {
    this.discovery?.start();
    return this.endpoints.length > 0 ? undefined : this.discovery?.firstAnswer;
  }

  override start(): void {
    for (const endpoint of this.endpoints) endpoint.reset();
    super.start();
    this.rotation.reset();
  }

  override suspend(reason: StopReason): Promise<void> {
    this.discovery?.stop();
    for (const endpoint of this.endpoints) endpoint.stopReconnecting();
    return super.suspend(reason);
  }

  override extraStats(): Partial<Stats> {
    const endpoints = this.endpoints.map(({ address, state }) => ({
      endpoint: address.label,
      state: state as EndpointStats['state'],
    }));
    return { endpoints };
  }

  rebalance(): void {
    this.rotation.update();
  }

  discovered(urls: readonly string[]): void {
    if (this.endpoints.length === 0) this.lastFailure = undefined;
    this.adopt(urls);
    this.staff();
    this.checkReady();
  }

  /** The endpoints stay as they were. */
  discoveryFailed(thrown: unknown): void {
    const error = this.endpoints.reduce((error, { address }) => address.screen(error), thrown);
    this.lastFailure = error;
    this.emit('failed', { method: 'discover', error });
    this.checkReady();
  }

  override ready(slot: Connection): void {
    slot.owner.connected(slot);
    super.ready(slot);
  }

  override disconnected(slot: Connection, cause: unknown): void {
    const error =
      cause ?? new PoolgenError('POOLGEN_NO_ENDPOINT', `${slot.label} has disconnected`);
    if (slot.state === 'starting') return slot.failStart(error);
    // Sockets also report the closing that `onStop` asked for.
    if (slot.state === 'closing') return;
    const isNews = !slot.isStale && slot.state !== 'saving';
    slot.isStale = true;
    if (isNews) slot.owner.lost(error);
    // The holder's session went with the connection, so its calls must not go on elsewhere.
    const message = `${slot.label} lost its connection while it was checked out`;
    slot.lease?.break(new PoolgenError('POOLGEN_NO_ENDPOINT', message, { cause: error }));
    if (slot.group === undefined) slot.refuseCalls(error);
  }

  override exited(slot: Connection, exit: Exit): void {
    const { intent, owner } = slot;
    const isOrdered = !this.lifecycle.isRunning || intent === 'stop' || intent === 'shrink';
    const isAsleep = exit.kind === 'left' && intent === 'hibernate';
    const isOutage = exit.kind === 'startFailed' ? !exit.isFinal : slot.isStale && !isAsleep;
    if (isOrdered || !isOutage) super.exited(slot, exit);
    else if (exit.kind === 'startFailed') owner.failedToConnect(slot, exit.error);
    slot.reconsider();
    owner.staff();
    this.queues.touch(slot);
    this.checkReady();
  }

  /** Another try at connecting is not counted as a restart. */
  override restart(slot: Slot): void {
    if (slot.failedStarts > 0) slot.start();
    else super.restart(slot);
  }

  override idleLimit(slot: Connection): number {
    return Math.min(this.options.idleReconnect, super.idleLimit(slot) - slot.idleSoFar);
  }

  /** Reconnecting does not put off shrinking or hibernation. */
  override idled(slot: Connection): void {
    const idleFor = slot.idleSoFar + this.options.idleReconnect;
    if (idleFor >= super.idleLimit(slot)) return super.idled(slot);
    slot.renew(idleFor);
  }

  protected createSlot(endpoint: Endpoint, index: number): Connection {
    const slot = new Connection(endpoint, index);
    if (endpoint.state === 'down') slot.refuseCalls(this.lastFailure);
    return slot;
  }

  protected override staff(): void {
    for (const endpoint of this.endpoints) {
      if (this.lifecycle.isRunning && endpoint.state === 'connecting') this.fill(endpoint);
      endpoint.staff();
    }
    this.rebalance();
  }

  protected override detach(slot: Connection): void {
    super.detach(slot);
    if (slot.owner.present === 0) this.rebalance();
  }

  /** Makes these the endpoints, or those of the list if there are none. */
  private adopt(urls: readonly string[]): void {
    const known = new Map(this.endpoints.map((endpoint) => [endpoint.url, endpoint]));
    const wanted = new Set(urls.some(Boolean) ? urls : this.options.list);
    wanted.delete('');
    this.endpoints = [...wanted].map((url) => known.get(url) ?? this.join(url));
    const leaving = [...known.values()].filter(({ url }) => !wanted.has(url));
    for (const endpoint of leaving) endpoint.leave();
    this.rebalance();
    for (const slot of leaving.flatMap(({ slots }) => slots)) {
      this.detach(slot);
      this.queues.reroute(slot);
      void slot.dismiss('shrink');
    }
  }

  private join(url: string): Endpoint {
    const endpoint = new Endpoint(this, url);
    this.fill(endpoint);
    return endpoint;
  }

  private noEndpointError(): PoolgenError {
    const { endpoints, lastFailure: cause } = this;
    const labels = endpoints.map(({ address }) => address.label).join(', ');
    const fact = labels
      ? `No endpoint of ${this.name} is up (${labels})`
      : `${this.name} has discovered no endpoint`;
    if (cause === undefined) return new PoolgenError('POOLGEN_NO_ENDPOINT', fact);
    const message = `${fact}. The last failure was: ${messageOf(cause)}`;
    return new PoolgenError('POOLGEN_NO_ENDPOINT', message, { cause });
  }
}
