import { currentCaller } from '../../base/caller.js';
import { LocalGroupSender } from '../../clients/broadcast.js';
import { LocalSender } from '../../clients/local-sender.js';
import type { FactorySender, GroupSender } from '../../clients/sender.js';
import type { FactorySupervisor } from './supervisor.js';
import { whileHeld } from '../../base/keep-alive.js';
import { ManagedView } from '../../clients/managed-view.js';
import { allOf, createView, SENDER, View } from '../../clients/view.js';
import { inContext, PoolgenError } from '../../base/errors.js';
import { isPlainObject } from '../../options/check.js';
import { cloneValue } from '../../wire/payload.js';
import type { MemberSlot } from './group.js';
import type { MemberControls } from './types.js';

class MemberView extends View<LocalSender> implements MemberControls {
  get $id(): string {
    return (this[SENDER].pin as MemberSlot).id;
  }

  get $group(): string {
    return (this[SENDER].pin as MemberSlot).memberOf.name;
  }

  $stop(): Promise<void> {
    const member = this[SENDER].pin as MemberSlot;
    return whileHeld((member.supervisor as FactorySupervisor).stopMember(member));
  }
}

class GroupView extends View<GroupSender> {
  get $all(): object {
    return allOf(this[SENDER]);
  }
}

export class LocalFactorySender extends LocalSender implements FactorySender {
  group(name: string): GroupSender {
    return new LocalGroupSender(
      this.child,
      () => supervisorOf(this).groupNamed(name),
      this.options,
    );
  }
}

export class FactoryView extends ManagedView<LocalFactorySender> {
  start(group: string, args?: unknown): Promise<object> {
    return whileHeld(startMember(this[SENDER], group, args));
  }

  get(id: string): object | undefined {
    const member = supervisorOf(this[SENDER]).find(id);
    return member && clientOf(this[SENDER], member);
  }

  list(group?: string): object[] {
    // Members are listed as they become ready, which across hosts is not the order of `start`.
    const members = [...membersOf(this[SENDER], group).values()].sort((a, b) => a.index - b.index);
    return members.map((member) => clientOf(this[SENDER], member));
  }

  count(group?: string): number {
    return membersOf(this[SENDER], group).size;
  }

  groups(): string[] {
    const groups = [...supervisorOf(this[SENDER]).byName.values()];
    return groups.filter(({ members }) => members.size > 0).map(({ name }) => name);
  }

  group(name: string): object {
    const sender = this[SENDER];
    return createView(GroupView, sender.methods, sender.group(name));
  }

  async stopGroup(name: string): Promise<void> {
    const supervisor = supervisorOf(this[SENDER]);
    await whileHeld(supervisor.stopGroup(supervisor.groupNamed(name)));
  }
}

async function startMember(sender: LocalSender, group: unknown, given: unknown): Promise<object> {
  const { pool } = sender;
  if (typeof group !== 'string') {
    throw new PoolgenError('POOLGEN_BAD_CONFIG', `${pool.name}.start needs a group's name first`);
  }
  pool.assertOpen(undefined, undefined);
  const declared = pool.settings.args;
  let args = given === undefined ? declared : given;
  if (isPlainObject(declared) && isPlainObject(given)) args = { ...declared, ...given };
  try {
    // Every restart gets the arguments as they are now.
    if (pool.copies) args = cloneValue(args, pool.rules);
  } catch (error) {
    throw inContext(error, `The args of ${pool.name}.start`);
  }
  pool.launchOnFirstUse();
  const member = supervisorOf(sender).add(group, args);
  const started = member.starter!.wait();
  currentCaller()?.waiter?.waitUntil(started, {
    canEnd: (outlook) =>
      outlook.canEnd(pool.nestedCalls) && outlook.countStuck(member.waiters) === 0,
  });
  await started;
  return clientOf(sender, member);
}

function supervisorOf(sender: LocalSender): FactorySupervisor {
  return sender.pool.supervisor as FactorySupervisor;
}

function membersOf(sender: LocalSender, group?: string): Map<string, MemberSlot> | Set<MemberSlot> {
  const supervisor = supervisorOf(sender);
  return group === undefined ? supervisor.members : supervisor.groupNamed(group).members;
}

function clientOf(sender: LocalSender, member: MemberSlot): object {
  const create = (): object => createView(MemberView, sender.methods, sender.pinnedTo(member));
  return sender.options === undefined ? (member.client ??= create()) : create();
}
