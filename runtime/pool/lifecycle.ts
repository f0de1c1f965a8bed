/** Where a pool stands as a whole. Only the pool changes it. */
export class Lifecycle {
  /**
   * An `idle` pool starts on first use. While `preparing`, it loads what it needs on this thread.
   * While `suspended`, it waits for its restart.
   */
  state: 'idle' | 'preparing' | 'running' | 'suspended' | 'failed' = 'idle';
  /** Why the supervisor gave up, if it has. */
  failure: Error | undefined = undefined;
  isPaused = false;

  get isRunning(): boolean {
    return this.state === 'running';
  }
}
