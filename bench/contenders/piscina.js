import { Piscina } from 'piscina';
import { clientOver, workerFile } from './client.js';

export function open(size, options, isReal) {
  const filename = workerFile('piscina', isReal);
  const pool = new Piscina({ filename, minThreads: size, maxThreads: size, ...options });
  const run = (name, argument, transferList) => pool.run(argument, { name, transferList });
  return { client: clientOver(run) };
}
