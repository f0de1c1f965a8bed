import { isMainThread } from 'node:worker_threads';
import { Job, Pool, type JobContext } from 'poolgen';
import { Refused } from './errors.js';
import { callbacks, sums } from './generated/pools/index.js';

export interface Picture {
  name: string;
  sizes: number[];
  taken?: Date;
}

@Pool({ size: 1, callbacks: { note: './bus.ts#note' } })
export class Images {
  @Job({
    timeout: '1m',
  })
  async measure(picture: Picture, job: JobContext) {
    await callbacks.images.note(picture.name);
    const { total } = await sums.add(picture.sizes);
    return { total, attempt: job.attempt, isMainThread };
  }

  fail(): void {
    throw new Refused('thread');
  }
}
