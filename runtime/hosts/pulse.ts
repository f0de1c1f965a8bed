import { TimeLimit } from '../base/time-limit.js';

const LOOK_MS = 100;

export interface PulseListener {
  sendPing(): void;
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
