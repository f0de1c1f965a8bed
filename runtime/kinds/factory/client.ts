import { whileHeld } from '../../base/keep-alive.js';
import { LocalGroupSender } from '../../clients/broadcast.js';
import { LocalSender } from '../../clients/local-sender.js';
import { ManagedView } from '../../clients/managed-view.js';
import type { FactorySender, GroupSender } from '../../clients/sender.js';
import { allOf, createView, SENDER, View } from '../../clients/view.js';
import { classesOf } from './classes.js';
import { countMembers, findMember, listMembers } from './members.js';
import { memberFor, startMember, supervisorOf } from './members.js';

class GroupView extends View<GroupSender> {
  get $all(): object {
    return allOf(this[SENDER]);
  }
}

export class LocalFactorySender extends LocalSender implements FactorySender {
  readonly classes = classesOf(this.definition);

  group(name: string): GroupSender {
    return new LocalGroupSender(
      this.child,
      () => supervisorOf(this).groupNamed(name),
      this.options,
    );
  }
}

/** What a factory's client has, however many classes it has. */
export class GroupsView extends ManagedView<LocalFactorySender> {
  get(id: string): object | undefined {
    return findMember(this[SENDER], this[SENDER].classes, id);
  }

  list(group?: string): object[] {
    return listMembers(this[SENDER], group);
  }

  count(group?: string): number {
    return countMembers(this[SENDER], group);
  }

  groups(): string[] {
    const groups = [...supervisorOf(this[SENDER]).byName.values()];
    return groups.filter(({ members }) => members.size > 0).map(({ name }) => name);
  }

  group(name: string): object {
    const sender = this[SENDER].group(name);
    return createView(GroupView, sender.methods, sender);
  }

  async stopGroup(name: string): Promise<void> {
    const supervisor = supervisorOf(this[SENDER]);
    await whileHeld(supervisor.stopGroup(supervisor.groupNamed(name)));
  }
}

export class FactoryView extends GroupsView {
  start(group: string, args?: unknown): Promise<object> {
    return whileHeld(startMember(this[SENDER], this[SENDER].classes[0]!, group, args));
  }

  for(key: string, args?: unknown): object {
    return memberFor(this[SENDER], this[SENDER].classes[0]!, key, args);
  }
}
