import { Alarm } from '../base/alarm.js';
import { TimeLimit } from '../base/time-limit.js';

const LOOK_MS = 100;
const ROUND_MS = 1000;

export interface PulseListener {
  sendPing(): void;
  hasWork(): boolean;
  /** For how long the host may be silent, given what has its thread now. */
  patienceMs(): number;
  blocked(forMs: number): void;
}

/** Asks a host for signs of life, and finds one that stays blocked with no work to explain it. */
export class Pulse {
  private pings = 0;
  private pongs = 0;
  private silentMs = 0;
  private limit: TimeLimit | undefined;
  private round: Alarm | undefined;

  constructor(private readonly listener: PulseListener) {}

  get isWaiting(): boolean {
    return this.pongs < this.pings;
  }

  /** Returns the ping's number. */
  ping(): number {
    this.listener.sendPing();
    if (this.limit === undefined) this.lookSoon();
    return ++this.pings;
  }

  /** Pings now and then while there is work, which on a shared host another member can hold up. */
  follow(): void {
    this.round ??= new Alarm(ROUND_MS, () => {
      this.round = undefined;
      if (!this.listener.hasWork()) return;
      if (!this.isWaiting) this.ping();
      this.follow();
    });
  }

  isAnswered(ping: number): boolean {
    return this.pongs >= ping;
  }

  pong(): void {
    this.silentMs = 0;
    if (++this.pongs === this.pings) this.stop();
  }

  /** Any other sign of life. A worker can run many jobs before it reads a ping. */
  heard(): void {
    this.silentMs = 0;
  }

  stop(): void {
    this.limit?.cancel();
    this.limit = undefined;
  }

  private lookSoon(): void {
    this.limit = new TimeLimit(LOOK_MS, () => {
      const patienceMs = this.listener.patienceMs();
      this.silentMs = patienceMs === Infinity ? 0 : this.silentMs + LOOK_MS;
      if (this.silentMs > patienceMs) this.listener.blocked(patienceMs);
      else this.lookSoon();
    });
  }
}
