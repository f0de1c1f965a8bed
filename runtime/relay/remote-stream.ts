import type { Uplink } from '../worker/uplink.js';
import { tell, type CallWatch } from './call-watch.js';

type Step = IteratorResult<unknown, undefined>;

const DONE: Step = { done: true, value: undefined };

export interface OpenStream {
  readonly handle: number;
  readonly watch: CallWatch;
}

/** A stream inside a worker. Each item is asked for when it is wanted, so the producer feels this pace. */
export class RemoteStream implements AsyncIterableIterator<unknown> {
  private opening: Promise<OpenStream> | undefined;
  private isOver = false;

  /** `open` is called at the first read, so that a stream which is never read holds nothing. */
  constructor(
    private readonly uplink: Uplink,
    private readonly open: () => Promise<OpenStream>,
  ) {}

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<Step> {
    if (this.isOver) return DONE;
    let stream: OpenStream | undefined;
    try {
      stream = await (this.opening ??= this.open());
      const step = (await this.uplink.ask({ op: 'next', handle: stream.handle })) as Step;
      return step.done || this.isOver ? await this.return() : step;
    } catch (error) {
      if (this.isOver) return DONE;
      await this.return();
      throw stream ? stream.watch.reasonFor(error) : error;
    }
  }

  async return(): Promise<Step> {
    if (this.isOver) return DONE;
    this.isOver = true;
    const stream = await this.opening?.catch(() => undefined);
    if (stream === undefined) return DONE;
    tell(this.uplink, { op: 'drop', handle: stream.handle });
    stream.watch.end();
    return DONE;
  }
}
