import type { Scope } from './session.js';

/** Closes all that a session has opened, once, when any of it breaks. */
export class Lifetime implements Scope {
  isOver = false;
  private readonly closers: (() => void)[] = [];

  constructor(private readonly onEnd: (error: unknown) => void) {}

  readonly broke = (error: unknown): void => {
    if (this.isOver) return;
    this.isOver = true;
    this.onEnd(error);
    for (const close of this.closers) close();
  };

  own(close: () => void): void {
    if (this.isOver) close();
    else this.closers.push(close);
  }
}
