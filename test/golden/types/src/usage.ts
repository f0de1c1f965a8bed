import { Currency, type Order as Bill } from './billing.js';
import { orders, store, tricky } from './generated/pools/index.js';
import type { Order } from './orders.js';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function typeOf<Actual>(value: Promise<Actual>): {
  is<Wanted>(...mismatch: Same<Actual, Wanted> extends true ? [] : [never]): void;
};

const order: Order = { id: 'a', total: 1 };
typeOf(orders.save(order)).is<Order[]>();
typeOf(orders.pluck(order, 'total')).is<number>();
typeOf(orders.bill(order, undefined, Currency.Dollar)).is<Bill>();
typeOf(orders.inferred(order)).is<{ id: string; at: Date; bytes: Buffer<ArrayBuffer> }>();
typeOf(orders.reveal({ code: 1 }, { code: 2 })).is<{ code: number } | undefined>();
typeOf(orders.within({ tenant: 't' })).is<string>();
typeOf(store.save({ id: 'a' })).is<{ id: string }[]>();
typeOf(tricky.parse('text')).is<number>();
typeOf(tricky.parse({ name: 'n' }, true)).is<{ name: string }>();
typeOf(tricky.box({ name: 'n', age: 1 }).then((box) => box.value.age)).is<number>();
typeOf(tricky.make<Date>()).is<Date[]>();
typeOf(tricky.tag(order, 0)).is<Order[]>();
typeOf(tricky.isText(1)).is<boolean>();

// @ts-expect-error The two types named Order stay apart.
await orders.bill({ invoice: 'i' });
// @ts-expect-error An unexported type is checked all the same.
await orders.reveal({ code: 1 }, { code: 'two' });
// @ts-expect-error No overload takes these.
await tricky.parse('text', true);
// @ts-expect-error The constraint holds.
await tricky.box({ age: 1 });
// @ts-expect-error It is not public.
await orders.helper();
// @ts-expect-error What comes from EventEmitter is no job.
await orders.emit('event');
