import { setImmediate } from 'node:timers';

// An open batch need not keep the process alive, because it is sent when nothing else does.

const pending = new Set<() => void>();
let isListening = false;
let isTurnAhead = false;

export function callBeforeExit(flush: () => void): void {
  pending.add(flush);
  if (!isListening) process.on('beforeExit', () => [...pending].forEach((each) => each()));
  isListening = true;
  // This may be running in `beforeExit`, which fires again only if the event loop has turned.
  if (!isTurnAhead) setImmediate(() => (isTurnAhead = false));
  isTurnAhead = true;
}

export function forgetBeforeExit(flush: () => void): void {
  pending.delete(flush);
}
