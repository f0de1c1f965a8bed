import type { Child } from '../../app/child.js';
import type { Declaration, Definition } from '../../app/definition.js';
import { PoolgenError } from '../../base/errors.js';
import { whileHeld } from '../../base/keep-alive.js';
import type { GroupSender } from '../../clients/sender.js';
import { createView, Methods, SENDER } from '../../clients/view.js';
import type { Method } from '../../wire/codec.js';
import { classNamed, withClasses, type MemberClass } from './classes.js';
import { GroupsView, LocalFactorySender } from './client.js';
import { defineFactory } from './define.js';
import type { Group } from './group.js';
import { countMembers, findMember, listMembers } from './members.js';
import { memberFor, startMember, supervisorOf } from './members.js';
import { MixedGroupSender } from './mixed-group.js';
import { ClassSender } from './senders.js';

/** What generated code says about a factory with several classes. */
export interface HubDeclaration extends Omit<Declaration, 'methods'> {
  readonly classes: readonly (readonly [name: string, methods: readonly Method[]])[];
}

const NO_METHODS: readonly Method[] = [];

export function defineHub<Client>(declaration: HubDeclaration): Definition<Client> {
  return {
    ...defineFactory({ ...declaration, ...withClasses(...declaration.classes) }),
    createClient: (child: Child) => createView(HubView, NO_METHODS, new HubSender(child)) as Client,
  };
}

class HubSender extends LocalFactorySender {
  override group(name: string): GroupSender {
    const group = (): Group => supervisorOf(this).groupNamed(name);
    return new MixedGroupSender(this.child, group, this.options);
  }
}

class HubView extends GroupsView {
  of(name: string): object {
    const { child, definition, options } = this[SENDER];
    const sender = new ClassSender(child, classNamed(definition, name), options);
    return createView(ClassView, NO_METHODS, sender);
  }

  start(): Promise<never> {
    return Promise.reject(classNeeded(this[SENDER].definition.name, 'start'));
  }

  for(): never {
    throw classNeeded(this[SENDER].definition.name, 'for');
  }
}

class ClassView extends Methods<ClassSender> {
  start(group: string, args?: unknown): Promise<object> {
    return whileHeld(startMember(this[SENDER], classOf(this), group, args));
  }

  for(key: string, args?: unknown): object {
    return memberFor(this[SENDER], classOf(this), key, args);
  }

  get(id: string): object | undefined {
    return findMember(this[SENDER], [classOf(this)], id);
  }

  list(group?: string): object[] {
    return listMembers(this[SENDER], group, classOf(this));
  }

  count(group?: string): number {
    return countMembers(this[SENDER], group, classOf(this));
  }
}

function classNeeded(hub: string, method: string): PoolgenError {
  const message = `${hub} has several classes, so name one: ${hub}.of(name).${method}(...)`;
  return new PoolgenError('POOLGEN_BAD_CONFIG', message);
}

function classOf(view: ClassView): MemberClass {
  return view[SENDER].memberClass;
}
