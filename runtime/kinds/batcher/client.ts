import type { Child } from '../../app/child.js';
import type { Definition } from '../../app/definition.js';
import { ManagedView } from '../../clients/managed-view.js';
import type { Sender, Window } from '../../clients/sender.js';
import { createView, ownMethods, SENDER } from '../../clients/view.js';
import { checkCall, type CallSettings } from '../../options/call.js';
import type { CallOptions } from '../../options/types.js';
import type { Method } from '../../wire/codec.js';
import type { Batcher } from './batcher.js';

/** What callers have in place of the class's `onBatch`. */
const PUSHES: readonly Method[] = [
  { name: 'push', parameters: ['item'] },
  { name: 'pushFront', parameters: ['item'] },
];

class BatcherSender implements Sender {
  readonly methods = PUSHES;

  constructor(
    readonly child: Child<Batcher>,
    private readonly options?: CallSettings,
  ) {}

  get definition(): Definition {
    return this.child.definition;
  }

  call(method: number, args: unknown[]): Promise<unknown> {
    return this.push(args[0], false, method === 1);
  }

  cast(method: number, args: unknown[]): Promise<unknown> {
    return this.push(args[0], true, method === 1);
  }

  stream(): never {
    throw new TypeError('A batcher has no streams');
  }

  window(): Window {
    throw new TypeError('A batcher has no $map');
  }

  with(options: CallOptions): this {
    return new BatcherSender(this.child, checkCall(this.definition, options, this.options)) as this;
  }

  private push(item: unknown, isCast: boolean, atFront: boolean): Promise<unknown> {
    try {
      return this.child.service.push(item, this.options, isCast, atFront);
    } catch (error) {
      return Promise.reject(error);
    }
  }
}

class BatcherView extends ManagedView<BatcherSender> {
  #casts: object | undefined;

  override get $cast(): object {
    return (this.#casts ??= ownMethods(super.$cast as BatcherView));
  }

  get size(): number {
    return this[SENDER].child.started?.size ?? 0;
  }

  popAt(index: number): unknown {
    return this[SENDER].child.started?.popAt(index);
  }

  async flush(): Promise<void> {
    await this[SENDER].child.started?.flush();
  }
}

export function createBatcherClient(child: Child<Batcher>): object {
  return ownMethods(createView(BatcherView, PUSHES, new BatcherSender(child)));
}
