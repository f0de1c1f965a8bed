/** Whether a debugger is connected to this process, or to a worker process that listens on `port`. */
export function isDebugged(port?: number): boolean {
  const ports = port ? [port] : [];
  try {
    if (process.getBuiltinModule('node:inspector').url()) ports.push(process.debugPort);
  } catch {
    // This Node has no inspector, or may not use it.
  }
  return ports.some(hasConnection);
}

/** Node does not say who is connected. Where the system does not either, an open port counts. */
function hasConnection(port: number): boolean {
  const { existsSync, readFileSync } = process.getBuiltinModule('node:fs');
  const established = new RegExp(`:0*${port.toString(16)} \\w+:\\w+ 01 `, 'i');
  try {
    const tables = ['/proc/net/tcp', '/proc/net/tcp6'].filter((file) => existsSync(file));
    return !tables[0] || tables.some((file) => established.test(readFileSync(file, 'latin1')));
  } catch {
    return true;
  }
}
