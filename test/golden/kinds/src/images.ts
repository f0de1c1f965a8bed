import { Job, Pool, Worker, type JobContext } from 'poolgen';

@Pool({ name: 'images', size: 4, mode: './outside.ts#pick' })
@Worker({ retry: { backoff: '200ms' }, hibernateAfter: '1m' })
export class Images {
  /**
   * Scales an image.
   * @param width In pixels.
   * @param job Not the caller's business.
   */
  @Job({ timeout: '5s', priority: 'high', key: 'file' })
  async resize(file: string, width: number, job: JobContext): Promise<Uint8Array> {
    return new Uint8Array(file.length * width * job.attempt);
  }

  async *tiles(file: string): AsyncGenerator<string> {
    yield file;
  }
}
