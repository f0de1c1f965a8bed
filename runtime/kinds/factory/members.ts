import { currentCaller } from '../../base/caller.js';
import { PoolgenError } from '../../base/errors.js';
import { whileHeld } from '../../base/keep-alive.js';
import type { LocalSender } from '../../clients/local-sender.js';
import { createView, SENDER, View } from '../../clients/view.js';
import { snapshotArgs } from './args.js';
import { assertKey, type MemberClass } from './classes.js';
import type { MemberSlot } from './group.js';
import { DEFAULT_GROUP, type NamedSupervisor } from './named-supervisor.js';
import { ClassSender, KeySender } from './senders.js';
import type { MemberControls } from './types.js';

// Members' clients, and the ways to get one. `from` is the sender of the client that was asked.

class MemberView extends View<ClassSender> implements MemberControls {
  get $id(): string {
    return this[SENDER].member!.id;
  }

  get $group(): string {
    return this[SENDER].member!.memberOf.name;
  }

  get $class(): string | undefined {
    return this[SENDER].memberClass.name || undefined;
  }

  $stop(): Promise<void> {
    return whileHeld(supervisorOf(this[SENDER]).stopMember(this[SENDER].member!));
  }
}

class KeyView extends View<KeySender> implements MemberControls {
  get $id(): string {
    return this[SENDER].key;
  }

  get $group(): string {
    return DEFAULT_GROUP;
  }

  get $class(): string | undefined {
    return this[SENDER].memberClass.name || undefined;
  }

  async $stop(): Promise<void> {
    const { memberClass, key } = this[SENDER];
    await whileHeld(supervisorOf(this[SENDER]).stopKey(memberClass, key));
  }
}

/** `for` comes before every call, so it finds its view's class in one step. */
const keyViews = new WeakMap<MemberClass, typeof KeyView>();

export function supervisorOf(from: LocalSender): NamedSupervisor {
  return from.pool.supervisor as NamedSupervisor;
}

export function memberFor(from: LocalSender, of: MemberClass, key: string, args: unknown): object {
  assertKey(from.definition, key);
  const sender = new KeySender(from.child, of, from.options, key, args);
  const Known = keyViews.get(of);
  if (Known) return new Known(sender);
  const view = createView(KeyView, of.methods, sender);
  keyViews.set(of, view.constructor as typeof KeyView);
  return view;
}

export async function startMember(
  from: LocalSender,
  of: MemberClass,
  group: unknown,
  given: unknown,
): Promise<object> {
  const { pool } = from;
  if (typeof group !== 'string') {
    throw new PoolgenError('POOLGEN_BAD_CONFIG', `${pool.name}.start needs a group's name first`);
  }
  pool.assertOpen(undefined, undefined);
  const args = snapshotArgs(pool, given, 'start');
  pool.launchOnFirstUse();
  const member = supervisorOf(from).add(group, args, of);
  const started = member.starter!.wait();
  currentCaller()?.waiter?.waitUntil(started, {
    canEnd: (outlook) =>
      outlook.canEnd(pool.nestedCalls) && outlook.countStuck(member.waiters) === 0,
  });
  await started;
  return clientOf(from, member);
}

/** A member that `start` made goes before one with that key, and an earlier class before a later. */
export function findMember(
  from: LocalSender,
  among: readonly MemberClass[],
  id: string,
): object | undefined {
  const supervisor = supervisorOf(from);
  let member = supervisor.find(id);
  if (member && !among.includes(member.memberClass!)) member = undefined;
  for (const memberClass of among) member ??= supervisor.findKey(memberClass, id);
  return member && clientOf(from, member);
}

export function listMembers(from: LocalSender, group?: string, of?: MemberClass): object[] {
  // Members are listed as they become ready, which across hosts is not the order of `start`.
  const members = membersOf(from, group, of).sort((a, b) => a.index - b.index);
  return members.map((member) => clientOf(from, member));
}

export function countMembers(from: LocalSender, group?: string, of?: MemberClass): number {
  return of ? membersOf(from, group, of).length : listedIn(from, group).size;
}

function membersOf(from: LocalSender, group?: string, of?: MemberClass): MemberSlot[] {
  const members = [...listedIn(from, group).values()];
  return of ? members.filter(({ memberClass }) => memberClass === of) : members;
}

function listedIn(from: LocalSender, group?: string): Map<string, MemberSlot> | Set<MemberSlot> {
  const supervisor = supervisorOf(from);
  return group === undefined ? supervisor.members : supervisor.groupNamed(group).members;
}

function clientOf({ child, options }: LocalSender, member: MemberSlot): object {
  const of = member.memberClass!;
  const create = (): object =>
    createView(MemberView, of.methods, new ClassSender(child, of, options, member));
  return options === undefined ? (member.client ??= create()) : create();
}
