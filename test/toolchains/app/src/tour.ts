import { createTasker } from 'poolgen';
import { notes } from './bus.js';
import { Refused } from './errors.js';
import { app, audit, images, sums, upkeep } from './generated/pools/index.js';

async function failureOf(call: Promise<unknown>) {
  const error = await call.catch((thrown: unknown) => thrown);
  if (!(error instanceof Refused)) throw error;
  return error.stack?.split('\n').find((line) => /^\s+at /.test(line));
}

/** Calls every worker, and says what came back. */
export async function tour() {
  try {
    const { total, pid } = await sums.add([1, 2]);
    return {
      process: { total, isChild: pid !== process.pid },
      thread: await images.measure({ name: 'cat', sizes: [3, 4], taken: new Date(0) }),
      notes,
      inline: await Promise.all([audit.push('a'), audit.push('b')]),
      scheduler: [await upkeep.prune(), ...upkeep.$upcoming('prune', 1, new Date(0))].map((each) =>
        each instanceof Date ? each.toISOString() : each,
      ),
      tasker: await createTasker().run(() => 'ran'),
      frames: [
        await failureOf(images.fail()),
        await failureOf(sums.fail()),
        await failureOf(audit.push('bad')),
      ],
    };
  } finally {
    await app.stop();
  }
}
