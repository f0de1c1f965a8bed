import { FixedThreadPool } from 'poolifier';
import { clientOver, workerFile } from './client.js';

export async function open(size, options, isReal) {
  const pool = new FixedThreadPool(size, workerFile('poolifier', isReal), options);
  // It refuses a task by name until a worker has said which names it has.
  await new Promise((resolve) => pool.emitter.once('ready', resolve));
  const run = (name, argument, transfers) => pool.execute(argument, name, undefined, transfers);
  return { client: clientOver(run) };
}
