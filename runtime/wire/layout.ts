import type { Codec } from './codec.js';
import type { LaidOutCodec } from './declared.js';
import { className, describeInstance } from './guards.js';
import { Refusal, type Step } from './refusal.js';

/**
 * One type in a codec module's list of them, which refer to each other by place. It is a union's
 * members, or the type under each key of an object, with `*` for all other keys and for items.
 */
export type LayoutNode = readonly number[] | { readonly [key: string]: number };

/** The places before the list's first: a type that asks for nothing, a function, and an instance. */
export const OPEN = 0;
export const FUNCTION = 1;
export const INSTANCE = 2;
export const FIRST_NODE = 3;

/** A copy of these keeps their methods. */
const COPIED_CLASS = /^(Object|Array|Map|Set|Date)$/;

type Member = [key: string | symbol, descriptor: PropertyDescriptor];

const membersByPrototype = new WeakMap<object, Member[]>();

/** Gives a codec the layout of its type, which is read only when a value holds an instance. */
export function laidOut(
  codec: Codec,
  list: () => readonly LayoutNode[],
  root: number,
): Codec & LaidOutCodec {
  let top: Position | undefined;
  return {
    ...codec,
    layout(instance, pathOf) {
      const members = remember(membersByPrototype, Object.getPrototypeOf(instance) as object, () =>
        membersOf(instance),
      );
      if (members.length === 0) return [];
      let position = (top ??= new Position(list(), [root], new Map()));
      for (const step of pathOf()) position = position.after(step);
      return position.inheritedKeys(instance, members);
    },
  };
}

/** The types that a value may have at some path. A large value asks the same of each many times. */
class Position {
  private readonly types: Set<number>;
  private readonly objects: Readonly<Record<string, number>>[];
  private readonly inner = new Map<Step, Position>();
  private readonly wanted = new WeakMap<Member[], Member[]>();

  constructor(
    private readonly nodes: readonly LayoutNode[],
    places: number[],
    private readonly all: Map<string, Position>,
  ) {
    this.types = withMembers(nodes, places);
    this.objects = [...this.types].map((place) => fieldsAt(nodes, place));
  }

  after(step: Step): Position {
    const { nodes, objects, all } = this;
    const key = objects.some((fields) => Object.hasOwn(fields, step)) ? (step as string) : '*';
    return remember(this.inner, key, () => {
      const places = objects.map(
        (fields) => fields[Object.hasOwn(fields, key) ? key : '*'] ?? OPEN,
      );
      return remember(all, places.join(), () => new Position(nodes, places, all));
    });
  }

  inheritedKeys(instance: object, members: Member[]): string[] {
    if (this.types.has(INSTANCE)) {
      const fix = 'Send its data, or list its class under values';
      throw new Refusal(`is ${describeInstance(instance)}, whose methods cannot be sent. ${fix}`);
    }
    const wanted = remember(this.wanted, members, () => members.filter((m) => this.wants(m)));
    return wanted.flatMap(([key, member]) => {
      if (Object.hasOwn(instance, key)) return [];
      return !member.get || this.types.size === 1 || isReadable(instance, key)
        ? (key as string)
        : [];
    });
  }

  private wants([key, member]: Member): boolean {
    const declared = this.objects.flatMap((fields) =>
      Object.hasOwn(fields, key) ? fields[key as string]! : [],
    );
    // A method that the type asks for is then refused as any function is.
    if (typeof member.value === 'function') return withMembers(this.nodes, declared).has(FUNCTION);
    return declared.length > 0 && member.get !== undefined;
  }
}

function remember<Key, Value>(
  cache: { get(key: Key): Value | undefined; set(key: Key, value: Value): unknown },
  key: Key,
  make: () => Value,
): Value {
  let value = cache.get(key);
  if (value === undefined) cache.set(key, (value = make()));
  return value;
}

function withMembers(nodes: readonly LayoutNode[], places: number[]): Set<number> {
  const all = new Set(places);
  for (const place of all) {
    const node = nodes[place - FIRST_NODE];
    if (Array.isArray(node)) for (const member of node as number[]) all.add(member);
  }
  return all;
}

function fieldsAt(nodes: readonly LayoutNode[], place: number): Readonly<Record<string, number>> {
  const node = nodes[place - FIRST_NODE];
  return node === undefined || Array.isArray(node) ? {} : (node as Record<string, number>);
}

/** What the object inherits and its copy would not. */
function membersOf(instance: object): Member[] {
  const members = new Map<string | symbol, PropertyDescriptor>();
  for (let heir = instance; !COPIED_CLASS.test(className(heir) ?? '');) {
    const prototype = Object.getPrototypeOf(heir) as object | null;
    if (prototype === null) break;
    for (const key of Reflect.ownKeys(prototype)) {
      if (key === 'constructor' || members.has(key)) continue;
      members.set(key, Object.getOwnPropertyDescriptor(prototype, key)!);
    }
    heir = prototype;
  }
  return [...members];
}

/** A getter may belong to another member of a union, and throw while the instance is this one. */
function isReadable(instance: object, key: string | symbol): boolean {
  try {
    Reflect.get(instance, key);
    return true;
  } catch {
    return false;
  }
}
