import { whileHeld } from '../../base/keep-alive.js';
import { bindAll, RoutingSender } from '../../clients/broadcast.js';
import { ManagedView } from '../../clients/managed-view.js';
import type { PoolSender } from '../../clients/sender.js';
import { createView, Methods, METHODS, SENDER, View } from '../../clients/view.js';
import { inContext, PoolgenError } from '../../base/errors.js';
import { isPlainObject } from '../../options/check.js';
import { cloneValue } from '../../wire/payload.js';
import type { FactoryCrew } from './crew.js';
import type { MemberSlot } from './group.js';
import type { MemberControls } from './types.js';

class MemberView extends View<PoolSender> implements MemberControls {
  get $id(): string {
    return (this[SENDER].pin as MemberSlot).id;
  }

  get $group(): string {
    return (this[SENDER].pin as MemberSlot).group.name;
  }

  $stop(): Promise<void> {
    const member = this[SENDER].pin as MemberSlot;
    return whileHeld((member.crew as FactoryCrew).stopMember(member));
  }
}

class GroupView extends View<RoutingSender> {
  get $all(): object {
    return createView(Methods<RoutingSender>, this[METHODS], this[SENDER], bindAll);
  }
}

export class FactoryView extends ManagedView<PoolSender> {
  start(group: string, args?: unknown): Promise<object> {
    return whileHeld(startMember(this[SENDER], group, args));
  }

  get(id: string): object | undefined {
    const member = crewOf(this[SENDER]).members.get(id);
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
    const groups = [...crewOf(this[SENDER]).groups.values()];
    return groups.filter(({ members }) => members.size > 0).map(({ name }) => name);
  }

  group(name: string): object {
    const { child, options } = this[SENDER];
    const sender = new RoutingSender(child, () => crewOf(this[SENDER]).groupNamed(name), options);
    return createView(GroupView, child.definition.methods, sender);
  }

  async stopGroup(name: string): Promise<void> {
    const crew = crewOf(this[SENDER]);
    await whileHeld(crew.stopGroup(crew.groupNamed(name)));
  }
}

async function startMember(sender: PoolSender, group: unknown, given: unknown): Promise<object> {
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
  return clientOf(sender, await crewOf(sender).add(group, args));
}

function crewOf(sender: PoolSender): FactoryCrew {
  return sender.pool.crew as FactoryCrew;
}

function membersOf(sender: PoolSender, group?: string): Map<string, MemberSlot> | Set<MemberSlot> {
  const crew = crewOf(sender);
  return group === undefined ? crew.members : crew.groupNamed(group).members;
}

function clientOf(sender: PoolSender, member: MemberSlot): object {
  const { methods } = sender.child.definition;
  return (member.client ??= createView(MemberView, methods, sender.pinnedTo(member)));
}
