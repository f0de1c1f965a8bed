import { parentPort } from 'node:worker_threads';
import { tasks } from './tasks.js';

const jobs = tasks((bytes) => bytes);

parentPort.on('message', ([name, argument]) => {
  const result = jobs[name](argument);
  parentPort.postMessage(result, name === 'move' ? [result.buffer] : undefined);
});
