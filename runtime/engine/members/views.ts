import type { Child } from '../../app/child.js';
import type { PooledService } from '../../app/pool-service.js';
import { currentCaller } from '../../base/caller.js';
import { LocalSender } from '../../clients/local-sender.js';
import { ManagedView } from '../../clients/managed-view.js';
import type { Sender, Window } from '../../clients/sender.js';
import { createView, Methods, SENDER, View } from '../../clients/view.js';
import { assertKey, classesOf, classNamed, type MemberClass } from '../../kinds/factory/classes.js';
import type { CallOptions } from '../../options/types.js';
import type { Method } from '../../wire/codec.js';
import type { DistributedSender } from '../clients/sender.js';
import { senderFor, viewWithout } from '../clients/views.js';
import { addressOf, type MemberAddress } from './address.js';
import { DELETE } from './deletion.js';
import { LocalMemberSender } from './local-sender.js';
import type { StoredMembers } from './supervisor.js';

/** Sends one member's calls. It turns the indexes of its class's methods into the factory's. */
class MemberSender implements Sender {
  constructor(
    readonly key: string,
    readonly memberClass: MemberClass,
    readonly factory: DistributedSender,
  ) {}

  get definition(): Sender['definition'] {
    return this.factory.definition;
  }

  get methods(): readonly Method[] {
    return this.memberClass.methods;
  }

  call(method: number, args: unknown[]): Promise<unknown> {
    return this.factory.call(this.indexOf(method), args);
  }

  cast(method: number, args: unknown[]): Promise<unknown> {
    return this.factory.cast(this.indexOf(method), args);
  }

  stream(): never {
    return this.factory.stream();
  }

  window(method: number): Window {
    return this.factory.window(this.indexOf(method));
  }

  with(options: CallOptions): this {
    return new MemberSender(this.key, this.memberClass, this.factory.with(options)) as this;
  }

  private indexOf(method: number): number {
    const isDelete = this.methods[method] === DELETE;
    return isDelete ? this.definition.methods.length - 1 : this.memberClass.offset + method;
  }
}

class MemberView extends View<MemberSender> {
  get $id(): string {
    return this[SENDER].key;
  }

  get $class(): string | undefined {
    return this[SENDER].memberClass.name || undefined;
  }
}

function memberOf(
  factory: DistributedSender,
  memberClass: MemberClass,
  key: string,
  args: unknown,
): MemberView {
  const { child } = factory;
  assertKey(child, key);
  // At the first call, since a client that is not called must start nothing.
  let known: MemberAddress | undefined;
  const address = (): MemberAddress => {
    const { pool } = child.service as PooledService;
    known ??= addressOf(memberClass, key, args, pool.rules);
    const slot = currentCaller()?.worker?.slot;
    const isOwn = slot && slot === (pool.supervisor as StoredMembers).find(known.key);
    return isOwn ? { ...known, isOwn } : known;
  };
  const sender = factory.to(address, (options) => new LocalMemberSender(child, address, options));
  return createView(MemberView, memberClass.methods, new MemberSender(key, memberClass, sender));
}

const NO_METHODS: readonly Method[] = [];
const ONLY_LOCAL = ['start', 'get', 'list', 'count', 'groups', 'group', 'stopGroup'];
const Restricted = /* @__PURE__ */ viewWithout(ONLY_LOCAL);

class FactoryView extends Restricted {
  for(key: string, args?: unknown): MemberView {
    const sender = this[SENDER];
    return memberOf(sender, classesOf(sender.definition)[0]!, key, args);
  }
}

/** One of several classes. Its sender leads to no member. */
class ClassView extends Methods<MemberSender> {
  for(key: string, args?: unknown): MemberView {
    const { factory, memberClass } = this[SENDER];
    return memberOf(factory, memberClass, key, args);
  }
}

class HubView extends Restricted {
  of(name: string): ClassView {
    const sender = this[SENDER];
    const memberClass = classNamed(sender.definition, name);
    return createView(ClassView, NO_METHODS, new MemberSender('', memberClass, sender));
  }
}

export function createFactoryClient(child: Child, isHub: boolean): object {
  const sender = senderFor(child, createView(ManagedView<LocalSender>, [], new LocalSender(child)));
  return createView<InstanceType<typeof Restricted>>(isHub ? HubView : FactoryView, [], sender);
}
