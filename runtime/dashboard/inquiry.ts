import { setTimeout } from 'node:timers/promises';

const PATIENCE_MS = 500;
/** An answer is not shown once a newer question has been open for this long. */
const STALE_MS = 2000;

/** The latest answer to a question that may have to go to the engine, which may be slow or down. */
export class Inquiry<T> {
  private latest: { answer: T | undefined; hasFailed: boolean; at: number } | undefined;
  private open: { at: number; waited: Promise<unknown> } | undefined;

  /** `reuseMs` says for how long an answer serves before the question is asked again. */
  constructor(
    private readonly ask: () => T | undefined | Promise<T>,
    private readonly reuseMs: (answer: T) => number = () => 0,
  ) {}

  /** Absent until there is an answer, and while the question `isUnanswered`. */
  get answer(): T | undefined {
    return this.isUnanswered ? undefined : this.latest?.answer;
  }

  get isUnanswered(): boolean {
    const { open, latest } = this;
    return !!latest?.hasFailed || (!!open && performance.now() - open.at > STALE_MS);
  }

  /**
   * Waits a moment for a new answer, and never rejects. While one question is open, no other is
   * asked. The page matters most in an outage, so nobody waits for a question that is overdue.
   */
  refresh(): Promise<unknown> | undefined {
    const { latest } = this;
    const at = performance.now();
    if (this.open) return this.open.waited;
    if (latest?.answer !== undefined && at - latest.at < this.reuseMs(latest.answer)) return;
    const note = (answer: T | undefined, hasFailed: boolean): void => {
      this.latest = { answer, hasFailed, at: performance.now() };
      this.open = undefined;
    };
    const answered = Promise.resolve()
      .then(this.ask)
      .then(
        (answer) => note(answer, false),
        () => note(undefined, true),
      );
    const waited = Promise.race([answered, setTimeout(PATIENCE_MS, undefined, { ref: false })]);
    this.open = { at, waited };
    return waited;
  }
}

export async function inquire(
  inquiries: readonly Pick<Inquiry<unknown>, 'refresh'>[],
): Promise<void> {
  await Promise.all(inquiries.map(async (inquiry) => inquiry.refresh()));
}
