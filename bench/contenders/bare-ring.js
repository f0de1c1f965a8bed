// The generated codecs over shared memory, and nothing else: no queue, no errors, no supervision,
// and workers that block their event loops.
import { Worker } from 'node:worker_threads';
import { methods } from '../app/dist/generated/pools/jobs.codec.js';
import { Bell, Slots, spinsAfter } from '../workers/slots.js';
import { workerFile } from './client.js';

function startLane(appBell) {
  const [requests, replies, bell] = [new Slots(), new Slots(), new Bell()];
  const workerData = {
    requests: requests.buffer,
    replies: replies.buffer,
    ownBell: bell.words,
    appBell: appBell.words,
  };
  const worker = new Worker(workerFile('ring'), { workerData });
  return { worker, requests, replies, bell, waiting: [] };
}

export function open(size) {
  const appBell = new Bell();
  const lanes = Array.from({ length: size }, () => startLane(appBell));
  const hasReply = () => lanes.some((lane) => lane.replies.ready);
  let turn = 0;
  let inFlight = 0;
  let collecting = false;

  function flush() {
    for (const { requests, bell, waiting } of lanes) {
      requests.publish();
      if (waiting.length > 0) bell.ring();
    }
  }

  async function collect() {
    while (inFlight > 0) {
      flush();
      await appBell.until(hasReply, Atomics.waitAsync, spinsAfter(inFlight))?.value;
      for (const { replies, waiting } of lanes) {
        for (; replies.ready; inFlight--) {
          waiting.shift()(replies.read(methods[replies.method].result));
        }
      }
      // The callers make their next calls before this goes on.
      await undefined;
    }
    collecting = false;
  }

  function call(id, args) {
    // A lone call goes to the worker that is still awake.
    if (inFlight++ === 0) turn = 0;
    if (!collecting) queueMicrotask(collect);
    collecting = true;
    const lane = lanes[turn++ % size];
    lane.requests.write(id, methods[id].args, args);
    if (turn % 256 === 0) flush();
    return new Promise((resolve) => lane.waiting.push(resolve));
  }

  const entries = methods.map(({ name }, id) => [name, (...args) => call(id, args)]);
  const close = () => Promise.all(lanes.map(({ worker }) => worker.terminate()));
  return { client: Object.fromEntries(entries), close };
}
