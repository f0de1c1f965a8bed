import workerpool from 'workerpool';
import { clientOver, workerFile } from './client.js';

export function open(size, options, isReal) {
  const pool = workerpool.pool(workerFile('workerpool', isReal), { maxWorkers: size, ...options });
  const run = (name, argument, transfer) => pool.exec(name, [argument], transfer && { transfer });
  return { client: clientOver(run) };
}
