import { workerData } from 'node:worker_threads';
import { dispatcher } from '../app/dist/generated/pools/jobs.dispatcher.js';
import { Bell, Slots, spinsAfter } from './slots.js';

const requests = new Slots(workerData.requests);
const replies = new Slots(workerData.replies);
const ownBell = new Bell(workerData.ownBell);
const appBell = new Bell(workerData.appBell);
const worker = new dispatcher.Class();
const hasRequest = () => requests.ready;

for (let batch = 0; ;) {
  while (!requests.ready) ownBell.until(hasRequest, Atomics.wait, spinsAfter(batch));
  for (batch = 0; batch < 128 && requests.ready; batch++) {
    const id = requests.method;
    const { args, result } = dispatcher.methods[id];
    replies.write(id, result, dispatcher.jobs[id].run(worker, requests.read(args)));
  }
  replies.publish();
  appBell.ring();
}
