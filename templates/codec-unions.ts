import type { Bodies, Scope } from './codec-bodies.js';
import { indent, literal } from './codec-text.js';
import { shapeKey } from './shape-key.js';
import { membersOf, resolveShape, UNKNOWN } from './shape.js';
import type { Field, ObjectShape, Shape, ShapeTable } from './shape.js';

interface Branch {
  shape: Shape;
  /** True of the values that take this branch. Absent when nothing quick tells them apart. */
  test: string | undefined;
  role: string;
}

/**
 * A union goes as its member's number and then the member. One quick test picks the member and
 * nothing is tried twice; members that no such test tells apart go by the general encoding.
 */
export function unionBodies(members: Shape[], scope: Scope): Bodies {
  const { table } = scope;
  const all = branchesOf(flatten(members, table), table);
  const branches = all.filter((branch) => branch.test !== undefined);
  const isObject = (branch: Branch): boolean => resolveShape(branch.shape, table).kind === 'object';
  const objects = branches.filter(isObject);
  const ordered = [...branches.filter((branch) => !isObject(branch)), ...objects];

  const write: string[] = [];
  const reads: string[] = [];
  const add = (shape: Shape, role: string): { tagged: string; match: string | undefined } => {
    const access = scope.access(shape, role);
    const tag = `w.count(${reads.push(access.read) - 1})`;
    return access.constant
      ? { tagged: tag, match: access.write('v') }
      : { tagged: `${tag} && ${access.write('v')}`, match: undefined };
  };
  const lines = ordered.map(({ shape, test, role }) => {
    const { tagged, match } = add(shape, role);
    const condition = match ?? test;
    return condition ? `if (${condition}) return ${tagged};` : `return ${tagged};`;
  });
  write.push(...lines.slice(0, ordered.length - objects.length));
  const objectLines = lines.slice(ordered.length - objects.length);
  // An instance that is to be refused must not pass for one of the objects.
  const guard = all.some(({ shape }) => shape.kind === 'instance') ? 'isLiteral' : 'isFields';
  if (objects.some((branch) => branch.test)) {
    write.push(`if (${scope.helper(guard)}(v)) {`, ...indent(objectLines), '}');
  } else if (objects.length > 0 && branches.length < all.length) {
    write.push(`if (${scope.helper(guard)}(v)) ${objectLines.join('')}`);
  } else {
    write.push(...objectLines);
  }
  if (branches.length < all.length) write.push(`return ${add(UNKNOWN, '').tagged};`);
  else if (!write.at(-1)?.startsWith('return')) write.push('return false;');

  const cases = reads.flatMap((read, i) => [
    i < reads.length - 1 ? `case ${i}:` : 'default:',
    `  return ${read};`,
  ]);
  return { write, read: ['switch (r.count()) {', ...indent(cases), '}'] };
}

function flatten(members: Shape[], table: ShapeTable): Shape[] {
  const flat = members.flatMap((member) => membersOf(member, table));
  return [...new Map(flat.map((shape) => [shapeKey(shape), shape])).values()];
}

function branchesOf(members: Shape[], table: ShapeTable): Branch[] {
  const shapes = members.map((member) => resolveShape(member, table));
  const objects = shapes.filter((shape) => shape.kind === 'object');
  const tests = shapes.map(kindTest);
  return shapes.map((shape, i) => {
    const member = members[i] ?? shape;
    if (shape.kind === 'object') {
      const others = objects.filter((other) => other !== shape);
      return { shape: member, ...objectTest(shape, others, table) };
    }
    const test = tests[i];
    const shared = test !== '' && tests.indexOf(test) !== tests.lastIndexOf(test);
    return { shape: member, test: shared ? undefined : test, role: shape.kind };
  });
}

/** Empty for a constant, which is its own test. */
function kindTest(shape: Shape): string | undefined {
  switch (shape.kind) {
    case 'undefined':
    case 'literal':
      return '';
    case 'boolean':
    case 'number':
    case 'bigint':
    case 'string':
      return `typeof v === '${shape.kind}'`;
    case 'array':
    case 'tuple':
      return 'Array.isArray(v)';
    case 'date':
      return 'v instanceof Date';
    case 'map':
      return 'v instanceof Map';
    case 'set':
      return 'v instanceof Set';
    case 'binary':
      return 'ArrayBuffer.isView(v) || v instanceof ArrayBuffer';
    default:
      return undefined;
  }
}

/** Tells an object from the others by a tag's value or, failing that, by a key of its own. */
function objectTest(
  shape: ObjectShape,
  others: ObjectShape[],
  table: ShapeTable,
): Omit<Branch, 'shape'> {
  if (others.length === 0) return { test: '', role: 'object' };
  const required = shape.fields.filter(({ name, optional }) => !optional && !(name in {}));
  const counterpart = (other: ObjectShape, { name }: Field): Shape | undefined =>
    fieldsByName(other).get(name) ?? other.rest;

  // A field that all the members have is the one that was meant as their tag.
  const shared = required.filter((field) => others.every((other) => counterpart(other, field)));
  for (const field of [...shared, ...required]) {
    const tags = literalsOf(field.shape, table);
    const isOwnTag = others.every((other) => {
      const theirs = counterpart(other, field);
      return !theirs || literalsOf(theirs, table)?.every((tag) => !tags?.includes(tag));
    });
    if (!tags || tags.includes('undefined') || !isOwnTag) continue;
    const test = tags.map((tag) => `v[${literal(field.name)}] === ${tag}`).join(' || ');
    return { test, role: tags[0]?.startsWith("'") ? tags[0] : `${field.name} ${tags[0]}` };
  }
  const own = required.find((field) => others.every((other) => !counterpart(other, field)));
  return { test: own && `Object.hasOwn(v, ${literal(own.name)})`, role: `with ${own?.name}` };
}

// Each member of a union is compared with every other, so what is asked of one is remembered.
const knownFields = new WeakMap<ObjectShape, Map<string, Shape>>();
const knownLiterals = new WeakMap<Shape, string[] | undefined>();

function fieldsByName(shape: ObjectShape): Map<string, Shape> {
  if (!knownFields.has(shape))
    knownFields.set(shape, new Map(shape.fields.map((field) => [field.name, field.shape])));
  return knownFields.get(shape)!;
}

/** The source text of each value of a shape that has only constants. */
function literalsOf(shape: Shape, table: ShapeTable): string[] | undefined {
  if (knownLiterals.has(shape)) return knownLiterals.get(shape);
  const texts = flatten([shape], table).map((member) => {
    if (member.kind === 'undefined') return 'undefined';
    return member.kind === 'literal' ? literal(member.value) : undefined;
  });
  const literals = texts.every((text) => text !== undefined) ? texts : undefined;
  knownLiterals.set(shape, literals);
  return literals;
}
