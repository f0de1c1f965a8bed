const READ_EVERY_MS = 10_000;

/** The server's time, as this node's own and an offset. */
export class ServerClock {
  /** How far the server is ahead of this node, in milliseconds. */
  offset = 0;
  private askedAt = -Infinity;

  /** Also true at once if this node's clock has been set. */
  get isStale(): boolean {
    return Math.abs(Date.now() - this.askedAt) > READ_EVERY_MS;
  }

  /**
   * The server reads its clock at some moment between the question and the answer. An offset that
   * fits is kept, so a slow answer spoils nothing, and clocks that are in step have none.
   */
  async set(read: () => Promise<number>): Promise<void> {
    const askedAt = (this.askedAt = Date.now());
    const time = await read();
    const [least, most] = [time - Date.now() - 1, time - askedAt + 1];
    if (this.offset < least || this.offset > most) this.offset = Math.round((least + most) / 2);
  }
}
