import { setInterval } from 'node:timers';

// Threads, processes and timers are all unreferenced. This one handle keeps the process alive,
// for exactly as long as there is unfinished work.

let handle: NodeJS.Timeout | undefined;
let holds = 0;

export function holdProcess(): void {
  if (holds++ === 0) (handle ??= setInterval(() => {}, 2 ** 30)).ref();
}

export function releaseProcess(): void {
  if (--holds === 0) handle!.unref();
}

export async function whileHeld<T>(work: Promise<T>): Promise<T> {
  holdProcess();
  try {
    return await work;
  } finally {
    releaseProcess();
  }
}
