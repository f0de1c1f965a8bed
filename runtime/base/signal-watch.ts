/** One listener per signal, however many calls share it. An `EventTarget` is slow with many. */
export class SignalWatch<T> {
  private readonly watched = new Map<AbortSignal, Set<T>>();

  constructor(private readonly onAbort: (item: T, reason: unknown) => void) {}

  add(signal: AbortSignal, item: T): void {
    const items = this.watched.get(signal);
    if (items) return void items.add(item);
    this.watched.set(signal, new Set([item]));
    signal.addEventListener('abort', this.listener);
  }

  delete(signal: AbortSignal, item: T): void {
    const items = this.watched.get(signal);
    if (!items?.delete(item) || items.size > 0) return;
    this.watched.delete(signal);
    signal.removeEventListener('abort', this.listener);
  }

  private readonly listener = (event: Event): void => {
    const signal = event.target as AbortSignal;
    // Last to first, so that no call's end lets a later one start just before its own abort.
    for (const item of [...(this.watched.get(signal) ?? [])].reverse()) {
      this.onAbort(item, signal.reason);
    }
  };
}
