/** How long a worker's `exit` handlers may take. */
export const EXIT_MS = 1000;
/** A worker that is at work may never hear that the app exits. */
const BUSY_EXIT_MS = 200;

/** A thread or process that can end while the app's event loop stands still. */
export interface Leaver {
  readonly isBusy: boolean;
  askToLeave(): void;
  /** Also passes on what it has printed meanwhile. */
  hasLeft(): boolean;
  /** The app waits no longer. */
  giveUp?(): void;
}

const leavers = new Set<Leaver>();

/** When the app exits, this worker gets to run its `exit` handlers first. */
export function awaitAtExit(leaver: Leaver): void {
  if (leavers.size === 0) process.on('exit', seeOff);
  leavers.add(leaver);
}

export function forgetAtExit(leaver: Leaver): void {
  if (leavers.delete(leaver) && leavers.size === 0) process.off('exit', seeOff);
}

function seeOff(): void {
  const since = performance.now();
  const nap = new Int32Array(new SharedArrayBuffer(4));
  for (const leaver of leavers) leaver.askToLeave();
  for (; leavers.size > 0; Atomics.wait(nap, 0, 0, 0.5)) {
    for (const leaver of leavers) {
      const isLate = performance.now() - since > (leaver.isBusy ? BUSY_EXIT_MS : EXIT_MS);
      if (!leaver.hasLeft() && !isLate) continue;
      leavers.delete(leaver);
      leaver.giveUp?.();
    }
  }
}
