// Apart from the other subjects, as a module that imports the clients changes how its workers run.
import { setImmediate } from 'node:timers/promises';
import type { JobContext } from 'poolgen';
import {
  callbacks,
  errands,
  helperBatches,
  helpers,
  threadCallers,
} from './generated/pools/index.js';
import { logNested, perform, type Action, type Receipt } from './subjects.js';

export async function forward(receipt: Receipt): Promise<Receipt> {
  await setImmediate();
  return helpers.finish(receipt);
}

/** The ways by which a job's receipt can come to a `finish`, and back. */
const ROUTES = {
  direct: (receipt: Receipt) => helpers.finish(receipt),
  callback: (receipt: Receipt) => callbacks.threadCallers.forward(receipt),
  batcher: (receipt: Receipt) => helperBatches.push(receipt),
  closure: (receipt: Receipt) => errands.run(() => forward(receipt)),
  lease: (receipt: Receipt) => helpers.$use((helper) => helper.finish(receipt)),
  async stream(receipt: Receipt): Promise<Receipt> {
    for await (const item of helpers.repeat(receipt)) return item;
    throw new Error('An endless stream has ended');
  },
  circle: (receipt: Receipt) => threadCallers.finish(receipt),
};

export class Helper {
  finish(receipt: Receipt): Receipt {
    logNested(receipt);
    return receipt;
  }

  async *repeat(receipt: Receipt): AsyncGenerator<Receipt> {
    logNested(receipt);
    for (;;) yield receipt;
  }
}

export class Caller extends Helper {
  async run(id: number, action: Action, route: string, job: JobContext): Promise<Receipt> {
    return ROUTES[route as keyof typeof ROUTES](await perform(id, action, job));
  }
}

export class HelperBatches {
  /** A failure is that item's alone, so that no call fails for another's reason. */
  onBatch(receipts: Receipt[]): Promise<(Receipt | Error)[]> {
    return Promise.all(receipts.map((each) => helpers.finish(each).catch((error: Error) => error)));
  }
}
