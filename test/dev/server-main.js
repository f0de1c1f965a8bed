import { setImmediate } from 'node:timers/promises';

const kept = {
  warnings: [],
  load: (url) => import(url),
  turn: setImmediate,
  threads: () => process.report.getReport().workers.length,
  /** Starts a job that runs until the file `go` exists, and resolves once it is running. */
  hold: (client) =>
    new Promise((onProgress) => void (kept.held = client.$with({ onProgress }).hold())),
};

process.on('warning', ({ message }) => kept.warnings.push(message));
process.on('message', async ({ act, args }) => {
  try {
    process.send({ value: await (0, eval)(`(${act})`)(kept, ...args) });
  } catch (error) {
    process.send({ error: error.stack });
  }
});
