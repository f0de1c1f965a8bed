import { setInterval } from 'node:timers';
import type { Outbox } from './outbox.js';

const EVERY_MS = 1000;
const NOTABLE_MB = 0.5;

/** Keeps the app told of this thread's heap. Returns a function that looks at once. */
export function watchHeap(outbox: Pick<Outbox, 'report'>): () => void {
  let told = -Infinity;
  const look = (): void => {
    const mb = usedHeapMb();
    if (mb === undefined || Math.abs(mb - told) < NOTABLE_MB) return;
    told = mb;
    outbox.report({ type: 'heap', mb });
  };
  setInterval(look, EVERY_MS).unref();
  return look;
}

export function usedHeapMb(): number | undefined {
  try {
    return Math.round((process.memoryUsage().heapUsed / 2 ** 20) * 10) / 10;
  } catch {
    // It reads /proc, which takes a free descriptor.
    return undefined;
  }
}
