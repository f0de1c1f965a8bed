import { once } from 'node:events';
import { isMainThread } from 'node:worker_threads';
import { Job, Pool, transfer } from 'poolgen';
import type { Failure, JobContext, Verdict, WorkerContext } from 'poolgen';
import { OutOfStock } from './errors.js';
import type { Figure, Order, Tree } from './shapes.js';

@Pool({ name: 'threads', size: 2, args: { label: 'decorated' } })
export class Workshop {
  private label = '';
  private index = -1;
  private total = 0;

  onInit({ args, index }: WorkerContext<{ label: string }>): void {
    this.label = args.label;
    this.index = index;
  }

  onError({ method }: Failure): Verdict {
    return method === 'mend' ? { args: ['mended'] } : undefined;
  }

  whereabouts(): { label: string; index: number; pid: number; isMainThread: boolean } {
    return { label: this.label, index: this.index, pid: process.pid, isMainThread };
  }

  add(a: number, b = 10, ...more: number[]): number {
    return more.reduce((sum, each) => sum + each, a + b);
  }

  accumulate(amount: number): number {
    return (this.total += amount);
  }

  double({ value, children }: Tree): Tree {
    return { value: 2 * value, children: children.map((child) => this.double(child)) };
  }

  enclose(figure: Figure): Figure {
    if (figure?.kind !== 'circle') return figure;
    return { kind: 'box', sides: [2 * figure.radius, 2 * figure.radius] };
  }

  pay(order: Order): Order {
    return { ...order, paid: true };
  }

  echo<T>(value: T): T {
    return value;
  }

  invert(pixels: Uint8Array): Uint8Array {
    return transfer(pixels.map((pixel) => 255 - pixel));
  }

  take(item: string): never {
    throw new OutOfStock(item);
  }

  @Job({ retry: { attempts: 3, backoff: 1 } })
  persist(job: JobContext): number {
    job.progress(job.attempt);
    if (job.attempt < 3) throw new Error('Not yet');
    return job.attempt;
  }

  @Job({ retry: { attempts: 2, backoff: 0 } })
  mend(state: string): string {
    if (state !== 'mended') throw new Error(state);
    return state;
  }

  async untilAborted(job: JobContext): Promise<void> {
    const aborted = once(job.signal, 'abort');
    job.progress('waiting');
    await aborted;
    job.signal.throwIfAborted();
  }

  async *squares(count: number): AsyncGenerator<number> {
    for (let n = 1; n <= count; n++) yield n * n;
  }

  exit(): void {
    process.exit(1);
  }
}
