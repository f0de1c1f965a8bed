import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';

/** Adds the event loop's delay in ms to a round's figures. */
export async function withLoopDelay(round) {
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  // Timers on both sides, so that a loop which never turned shows as one long delay.
  await sleep(3);
  const value = await round();
  await sleep(2);
  delay.disable();
  return { value, delayP99: delay.percentile(99) / 1e6, delayMax: delay.max / 1e6 };
}
