/** Where a pool stands as a whole. Only the pool changes it. */
export class Lifecycle {
  /** While `preparing`, it loads what it needs on this thread. While `suspended`, no worker starts. */
  state: 'new' | 'preparing' | 'running' | 'suspended' | 'failed' = 'new';
  /** Why the supervisor gave up, if it has. */
  failure: Error | undefined = undefined;
  isPaused = false;

  get isRunning(): boolean {
    return this.state === 'running';
  }
}
