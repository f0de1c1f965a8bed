// One message each way, to the workers in turn: no queue, no errors, no supervision.
import { Worker } from 'node:worker_threads';
import { clientOver, workerFile } from './client.js';

export function open(size) {
  const lanes = Array.from({ length: size }, () => {
    const lane = { worker: new Worker(workerFile('post-message')), waiting: [] };
    lane.worker.on('message', (result) => lane.waiting.shift()(result));
    return lane;
  });
  let turn = 0;
  const run = (name, argument, transferList) =>
    new Promise((resolve) => {
      const { worker, waiting } = lanes[turn++ % size];
      waiting.push(resolve);
      worker.postMessage([name, argument], transferList);
    });
  const close = () => Promise.all(lanes.map(({ worker }) => worker.terminate()));
  return { client: clientOver(run), close };
}
