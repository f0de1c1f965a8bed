const WIDTH = 30;
const REDRAW_MS = 80;

/** A progress bar on standard error. It shows only on a terminal. */
export class Progress {
  private done = 0;
  private drawnAt = -Infinity;

  constructor(
    private readonly label: string,
    private readonly total: number,
  ) {
    this.advance(0);
  }

  advance(amount: number): void {
    this.done += amount;
    if (!process.stderr.isTTY || performance.now() - this.drawnAt < REDRAW_MS) return;
    this.drawnAt = performance.now();
    const share = Math.min(this.done / (this.total || 1), 1);
    const bar = '█'.repeat(Math.round(share * WIDTH)).padEnd(WIDTH, '░');
    process.stderr.write(`\r${this.label.padEnd(12)} ${bar} ${Math.floor(share * 100)}%`);
  }

  erase(): void {
    if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
  }
}
