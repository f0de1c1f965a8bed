import type { Socket } from 'node:net';

export const OUTPUTS = [
  [1, 'stdout'],
  [2, 'stderr'],
] as const;

/**
 * A worker process shares the app's descriptor, unless the app's stream leads elsewhere: on a
 * thread, or once something has replaced its `write`, as pm2 does.
 */
export function outputMode(name: 'stdout' | 'stderr'): 'inherit' | 'pipe' {
  const { isMainThread } = process.getBuiltinModule('node:worker_threads');
  // Bun's streams have a `write` of their own from the start.
  const isPatched = Object.hasOwn(process[name], 'write') && !process.versions.bun;
  return isMainThread && !isPatched ? 'inherit' : 'pipe';
}

/** Reads what waits in a pipe, without the event loop. Returns true if more can come. */
export function drain(pipe: Socket | null | undefined, onData: (data: Buffer) => void): boolean {
  // Windows gives a pipe no descriptor, and Deno none that can be read.
  const fd = (pipe as { _handle?: { fd?: number } } | null | undefined)?._handle?.fd ?? -1;
  if (fd < 0) return false;
  const data = Buffer.allocUnsafe(256 * 1024);
  let length: number;
  try {
    length = process.getBuiltinModule('node:fs').readSync(fd, data);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EAGAIN';
  }
  if (length > 0) onData(data.subarray(0, length));
  return length > 0;
}
