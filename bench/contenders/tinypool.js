import Tinypool from 'tinypool';
import { clientOver, workerFile } from './client.js';

export function open(size, options, isReal) {
  const filename = workerFile('tinypool', isReal);
  const pool = new Tinypool({ filename, minThreads: size, maxThreads: size, ...options });
  const run = (name, argument, transferList) => pool.run(argument, { name, transferList });
  return { client: clientOver(run) };
}
