import { TimeLimit } from '../../base/time-limit.js';
import type { WorkerEvent } from '../../base/events.js';
import { PoolgenError } from '../../base/errors.js';
import type { Ending } from '../../hosts/types.js';
import { Slot } from '../../pool/slot.js';
import type { SeatMessage } from '../../wire/messages.js';
import type { Endpoint } from './endpoint.js';

/** The slot of one worker of an endpoint. */
export class Connection extends Slot {
  /** Its instance dates from before an outage. It is replaced, and its end is no fault. */
  isStale = false;
  /** Idle time that this instance took over from the last, and that the next one will take over. */
  private idleInherited = 0;
  private idleBequeathed = 0;
  private connecting: TimeLimit | undefined;

  /** Unlike `group`, `owner` stays when the slot is on its way out. */
  constructor(
    readonly owner: Endpoint,
    index: number,
  ) {
    super(owner.supervisor, owner, index, owner.supervisor.settings.args, owner.url);
  }

  override get label(): string {
    return `${super.label} at ${this.owner.address.label}`;
  }

  override get event(): Omit<WorkerEvent, 'name'> {
    return { worker: this.index, endpoint: this.owner.address.label };
  }

  /** Calls that name this worker fail while it cannot connect, where they would wait for ever. */
  override get isGone(): boolean {
    return this.refusal !== undefined;
  }

  /** How long the slot had been idle when its present instance became so. */
  get idleSoFar(): number {
    return this.sent === 0 ? this.idleInherited : 0;
  }

  override screen(thrown: unknown): unknown {
    return this.owner.address.screen(thrown);
  }

  override start(): void {
    const { connectTimeout } = this.owner.supervisor.options;
    this.isStale = false;
    this.idleInherited = this.idleBequeathed;
    this.idleBequeathed = 0;
    this.connecting = new TimeLimit(connectTimeout, () => {
      const message = `onInit took over ${connectTimeout} ms (endpoints.connectTimeout)`;
      this.failStart(new PoolgenError('POOLGEN_TIMEOUT', message));
    });
    super.start();
  }

  /** Replaces a connection that has gone unused. */
  renew(idleFor: number): void {
    this.idleBequeathed = idleFor;
    this.leave('recycle');
  }

  failStart(error: unknown): void {
    if (this.state !== 'starting' || this.host === undefined) return;
    super.receive({ type: 'startFailed', seat: this.seat, stage: 'init', error });
  }

  /** Until `refusal` is cleared. What waits here for any worker goes elsewhere. */
  refuseCalls(cause: unknown): void {
    const message = `${this.label} is not connected`;
    this.refusal = () => new PoolgenError('POOLGEN_NO_ENDPOINT', message, { cause });
    this.owner.supervisor.queues.reroute(this);
  }

  override receive(message: SeatMessage): void {
    if (message.type === 'ready') this.connecting?.cancel();
    super.receive('error' in message ? { ...message, error: this.screen(message.error) } : message);
    // A hibernation that failed has put it back to work.
    if (this.isStale && this.state === 'ready') this.leave('restart');
  }

  override ended(ending: Ending): void {
    this.connecting?.cancel();
    super.ended('cause' in ending ? { ...ending, cause: this.screen(ending.cause) } : ending);
  }
}
