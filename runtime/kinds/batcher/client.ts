import type { Child } from '../../app/child.js';
import { shutDown, type StopOptions } from '../../app/shutdown.js';
import { refuse } from '../../options/settings.js';
import { checkCall, type CallSettings } from '../../pool/plan.js';
import type { Batcher } from './batcher.js';
import type { BatcherClient, BatcherStats, Pushing, PushOptions } from './types.js';

const NOT_FOR_ITEMS = ['delay', 'at', 'id'];

export class BatcherView implements BatcherClient<unknown, unknown> {
  readonly #child: Child<Batcher>;
  readonly #call: CallSettings | undefined;
  #casts: Pushing<unknown, void> | undefined;

  push = (item: unknown): Promise<unknown> => this.#push(item, false, false);
  pushFront = (item: unknown): Promise<unknown> => this.#push(item, false, true);

  constructor(child: Child<Batcher>, call?: CallSettings) {
    this.#child = child;
    this.#call = call;
  }

  get $cast(): Pushing<unknown, void> {
    return (this.#casts ??= {
      push: (item) => this.#push(item, true, false) as Promise<void>,
      pushFront: (item) => this.#push(item, true, true) as Promise<void>,
    });
  }

  get size(): number {
    return this.#child.started?.size ?? 0;
  }

  popAt(index: number): unknown {
    return this.#child.started?.popAt(index);
  }

  async flush(): Promise<void> {
    await this.#child.started?.flush();
  }

  $with(options: PushOptions): this {
    const { name } = this.#child;
    const message = 'is not an option for an item of a batch';
    const given = NOT_FOR_ITEMS.filter((option) => Reflect.get(options, option) !== undefined);
    refuse(
      `${name}.$with`,
      given.map((option) => ({ path: [option], at: 'key', message })),
    );
    return new BatcherView(this.#child, checkCall(name, options, this.#call)) as this;
  }

  $stats(): BatcherStats {
    return this.#child.service.stats();
  }

  async $idle(): Promise<void> {
    await this.#child.started?.idle();
  }

  $stop(options?: StopOptions): Promise<void> {
    return shutDown([this.#child], options);
  }

  $restart(): Promise<void> {
    return this.#child.supervisor.restart([this.#child]);
  }

  $pause(): void {
    this.#child.service.pool.dispatch.pause();
  }

  $resume(): void {
    this.#child.service.resume();
  }

  #push(item: unknown, isCast: boolean, atFront: boolean): Promise<unknown> {
    try {
      return this.#child.service.push(item, this.#call, isCast, atFront);
    } catch (error) {
      return Promise.reject(error);
    }
  }
}
