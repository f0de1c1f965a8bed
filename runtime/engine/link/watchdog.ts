const TICKS = 20;
/** One operation may wait this many timeouts behind others that are being answered. */
const BACKLOG_PATIENCE = 6;

/**
 * Notices a session that has gone silent, and ends the operations of one that has broken. It counts
 * ticks and not time, so that a blocked event loop is not taken for a dead server.
 */
export class Watchdog {
  hasTimedOut = false;
  /** Oldest first, each with the tick at which it began. */
  private readonly operations = new Map<(error: unknown) => void, number>();
  private readonly timer: NodeJS.Timeout;
  private tick = 0;
  private lastAnswer = 0;
  private failure: { error: unknown } | undefined;

  constructor(timeoutMs: number, onSilence: (error: Error) => void) {
    this.timer = setInterval(() => {
      if (!this.isSilent(++this.tick)) return;
      this.hasTimedOut = true;
      onSilence(new Error(`it did not answer for ${timeoutMs} ms`));
    }, timeoutMs / TICKS).unref();
  }

  watch<T>(operation: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const end = (): void => {
        this.operations.delete(reject);
        this.lastAnswer = this.tick;
      };
      operation.then(resolve, reject);
      if (this.failure) return reject(this.failure.error);
      this.operations.set(reject, this.tick);
      operation.then(end, end);
    });
  }

  failAll(error: unknown): void {
    this.failure = { error };
    clearInterval(this.timer);
    for (const reject of this.operations.keys()) reject(error);
    this.operations.clear();
  }

  private isSilent(now: number): boolean {
    const [began = now] = this.operations.values();
    return now - Math.max(began, this.lastAnswer) > TICKS || now - began > TICKS * BACKLOG_PATIENCE;
  }
}
