import { setTimeout } from 'node:timers/promises';

const PATIENCE_MS = 500;

/** The latest answer to a question that may have to go to the engine, which may be slow or down. */
export class Inquiry<T> {
  /** Absent until there is an answer, and after a failure. */
  answer: T | undefined;
  private pending: Promise<void> | undefined;

  constructor(private readonly ask: () => T | undefined | Promise<T>) {}

  /** Never rejects. While one question is open, no other is asked. */
  refresh(): Promise<void> {
    return (this.pending ??= Promise.resolve()
      .then(this.ask)
      .catch(() => undefined)
      .then((answer) => {
        this.answer = answer;
        this.pending = undefined;
      }));
  }
}

/** Waits a moment for new answers. The page matters most in an outage, so it goes out without them. */
export async function inquire(inquiries: readonly Inquiry<unknown>[]): Promise<void> {
  const answered = Promise.all(inquiries.map((inquiry) => inquiry.refresh()));
  await Promise.race([answered, setTimeout(PATIENCE_MS, undefined, { ref: false })]);
}
