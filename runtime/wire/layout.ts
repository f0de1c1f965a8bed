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

/** Gives a codec the layout of its type, which is read only when a value holds an instance. */
export function laidOut(
  codec: Codec,
  list: () => readonly LayoutNode[],
  root: number,
): Codec & LaidOutCodec {
  let nodes: readonly LayoutNode[] | undefined;
  return {
    ...codec,
    layout: (instance, path) =>
      inheritedKeys(instance, (nodes ??= list()), typesAt(nodes, root, path)),
  };
}

function typesAt(nodes: readonly LayoutNode[], root: number, path: readonly Step[]): Set<number> {
  let places = withMembers(nodes, [root]);
  for (const step of path) {
    const inner = [...places].map((place) => {
      const fields = fieldsAt(nodes, place);
      return (Object.hasOwn(fields, step) ? fields[step as string] : fields['*']) ?? OPEN;
    });
    places = withMembers(nodes, inner);
  }
  return places;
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

function inheritedKeys(
  instance: object,
  nodes: readonly LayoutNode[],
  types: Set<number>,
): string[] {
  const members = membersOf(instance);
  if (types.has(INSTANCE) && members.size > 0) {
    const fix = 'Send its data, or list its class under values';
    throw new Refusal(`is ${describeInstance(instance)}, whose methods cannot be sent. ${fix}`);
  }
  const objects = [...types].map((place) => fieldsAt(nodes, place));
  return [...members].flatMap(([key, member]) => {
    if (typeof key !== 'string' || Object.hasOwn(instance, key)) return [];
    const declared = objects.flatMap((fields) => (Object.hasOwn(fields, key) ? fields[key]! : []));
    if (declared.length === 0) return [];
    // A method that the type asks for is then refused as any function is.
    if (typeof member.value === 'function')
      return withMembers(nodes, declared).has(FUNCTION) ? key : [];
    return member.get && (types.size === 1 || isReadable(instance, key)) ? key : [];
  });
}

/** What the object inherits and its copy would not. */
function membersOf(instance: object): Map<string | symbol, PropertyDescriptor> {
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
  return members;
}

/** A getter may belong to another member of a union, and throw while the instance is this one. */
function isReadable(instance: object, key: string): boolean {
  try {
    Reflect.get(instance, key);
    return true;
  } catch {
    return false;
  }
}
