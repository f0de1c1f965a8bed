/** For each signal that is watched, who is to hear when it no longer is. */
const watched = new WeakMap<AbortSignal, (() => void) | undefined>();

/** Resolves once the calls that got this signal have ended. They must all be of one client. */
export function whenUnwatched(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => (watched.has(signal) ? watched.set(signal, resolve) : resolve()));
}

/** One listener per signal, however many calls share it. An `EventTarget` is slow with many. */
export class SignalWatch<T> {
  private readonly items = new Map<AbortSignal, Set<T>>();

  constructor(private readonly onAbort: (item: T, reason: unknown) => void) {}

  add(signal: AbortSignal, item: T): void {
    const items = this.items.get(signal);
    if (items) return void items.add(item);
    this.items.set(signal, new Set([item]));
    watched.set(signal, undefined);
    signal.addEventListener('abort', this.listener);
  }

  delete(signal: AbortSignal, item: T): void {
    const items = this.items.get(signal);
    if (!items?.delete(item) || items.size > 0) return;
    this.items.delete(signal);
    signal.removeEventListener('abort', this.listener);
    watched.get(signal)?.();
    watched.delete(signal);
  }

  private readonly listener = (event: Event): void => {
    const signal = event.target as AbortSignal;
    // Last to first, so that no call's end lets a later one start just before its own abort.
    for (const item of [...(this.items.get(signal) ?? [])].reverse()) {
      this.onAbort(item, signal.reason);
    }
  };
}
