import type { Child } from '../../app/child.js';
import type { Definition } from '../../app/definition.js';
import { LocalSender } from '../../clients/local-sender.js';
import type { Sender, Window } from '../../clients/sender.js';
import type { Method } from '../../wire/codec.js';
import { PoolgenError } from '../../base/errors.js';
import type { CallSettings } from '../../options/call.js';
import type { CallOptions } from '../../options/types.js';
import type { Plan } from '../../pool/plan.js';
import { transactionNeedsCast } from '../calls/transaction.js';
import type { Address } from '../format.js';
import { addressOf } from '../keys/address.js';
import { EngineService } from '../service.js';
import type { SeenIds } from './seen-ids.js';

/** The workers are out of sight, so `$map` starts narrow and widens while its caller waits. */
const WINDOW: Window = { least: 16, most: 512 };

export function cannotCross({ name }: Definition, what: string): PoolgenError {
  const message = `${name} is distributed, and ${what} cannot cross machines`;
  return new PoolgenError('POOLGEN_BAD_CONFIG', message);
}

/** Sends to the engine if the app has one, which is known only at the first call. */
export class DistributedSender implements Sender {
  /** `local` is the unwrapped client's. `planner` is asked for options and plans, and sends nothing. */
  constructor(
    readonly child: Child,
    private readonly local: Sender,
    readonly seen: SeenIds,
    private readonly planner = new LocalSender(child),
    private readonly member?: () => Address,
  ) {}

  get definition(): Definition {
    return this.child.definition;
  }

  get methods(): readonly Method[] {
    return this.local.methods;
  }

  /** Absent with no engine. */
  get engine(): EngineService | undefined {
    const { service } = this.child;
    return service instanceof EngineService ? service : undefined;
  }

  call(method: number, args: unknown[]): Promise<unknown> {
    return this.send(method, args, false);
  }

  cast(method: number, args: unknown[]): Promise<unknown> {
    return this.send(method, args, true);
  }

  stream(): never {
    throw cannotCross(this.definition, 'a stream');
  }

  window(method: number): Window {
    return this.engine ? WINDOW : this.planner.window(method);
  }

  with(options: CallOptions): this {
    const { child } = this;
    if (options.key !== undefined && child.kind === 'factory') {
      const message = `A member's key is the one given to ${child.name}.for, and $with cannot set another`;
      throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
    }
    const [local, planner] = [this.local.with(options), this.planner.with(options)];
    return new DistributedSender(child, local, this.seen, planner, this.member) as this;
  }

  /** The same sender for one member of a factory. */
  to(member: () => Address, local: (options?: CallSettings) => Sender): DistributedSender {
    const { child, seen, planner } = this;
    return new DistributedSender(child, local(planner.options), seen, planner, member);
  }

  /** A batcher's key only says which batch an item joins. */
  private addressOf(plan: Plan, args: unknown[]): Address | undefined {
    if (this.member) return this.member();
    const key = this.child.kind === 'batcher' ? undefined : this.planner.pool.keyOf(plan, args);
    return key && addressOf(key);
  }

  private send(method: number, args: unknown[], isCast: boolean): Promise<unknown> {
    const { local, planner } = this;
    try {
      if (planner.options?.transaction && !isCast) throw transactionNeedsCast(this.child.name);
      const { engine } = this;
      // As in `items.map(push)`, which passes more than the item.
      if (this.child.definition.kind === 'batcher') args = [args[0]];
      if (engine) {
        const plan = planner.plan(method);
        return engine.send({ plan, args, isCast, address: this.addressOf(plan, args) });
      }
      const { options } = planner;
      if (options?.id !== undefined) {
        return this.seen.send({ sender: local as LocalSender, method, args, options, isCast });
      }
    } catch (error) {
      return Promise.reject(error);
    }
    return isCast ? local.cast(method, args) : local.call(method, args);
  }
}
