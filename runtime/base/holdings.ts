/** What one worker has taken and not given back, such as leases and open streams. */
export class Holdings {
  /** Absent once the worker has ended. */
  private releases: Set<() => void> | undefined = new Set();

  /** `release` is called when the worker ends. If it has already, that is in a microtask. */
  add(release: () => void): void {
    if (this.releases) this.releases.add(release);
    else queueMicrotask(release);
  }

  delete(release: () => void): void {
    this.releases?.delete(release);
  }

  end(): void {
    const { releases = [] } = this;
    this.releases = undefined;
    // Last to first, so that no release hands a worker to a checkout that is about to end too.
    for (const release of [...releases].reverse()) release();
  }
}
