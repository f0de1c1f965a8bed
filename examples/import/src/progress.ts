const WIDTH = 40;

/** A bar on standard error. It shows only on a terminal. */
export function drawProgress(share: number): void {
  const bar = '█'.repeat(Math.round(share * WIDTH)).padEnd(WIDTH, '░');
  if (process.stderr.isTTY) process.stderr.write(`\r${bar} ${Math.floor(share * 100)}%`);
}

export function eraseProgress(): void {
  if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
}
