import { arrayLiteral, indent, literal, returnAll } from './codec-text.js';
import {
  membersOf,
  type ObjectShape,
  type Shape,
  type ShapeTable,
  type TupleShape,
} from './shape.js';

/** How generated code writes and reads one shape. */
export interface Access {
  write: (value: string) => string;
  read: string;
  /** The functions that write and read it, if it has any. */
  pair?: readonly [string, string];
  /** Set when the shape has one value, which takes no bytes. */
  constant?: true;
}

/** What a function's body can ask of the module around it. */
export interface Scope {
  /** `role` names the functions that the shape needs, when it has no name of its own. */
  access(shape: Shape, role: string): Access;
  /** Imports a function of the runtime. */
  helper(name: 'isFields' | 'isList' | 'isLiteral' | 'setField'): string;
  readonly table: ShapeTable;
}

/** The statements of `write(w, v)` and `read(r)`. */
export interface Bodies {
  write: string[];
  read: string[];
  /** True when they use neither the writer nor the reader. */
  constant?: boolean;
}

function orFail(condition: string): string {
  const needsNoBrackets = /^[\w.]*\([^&]*\)$/.test(condition);
  return `if (!${needsNoBrackets ? condition : `(${condition})`}) return false;`;
}

function block(head: string, lines: string[]): string[] {
  return [`${head} {`, ...indent(lines), '}'];
}

export function collectionBodies(kind: 'array' | 'set', shape: Shape, scope: Scope): Bodies {
  const item = scope.access(shape, 'item');
  const [guard, size, empty, add] =
    kind === 'array'
      ? [`${scope.helper('isList')}(v)`, 'length', 'const v: unknown[] = [];', 'push']
      : ['v instanceof Set', 'size', 'const v = new Set<unknown>();', 'add'];
  return {
    write: [
      orFail(guard),
      `let left = v.${size};`,
      'w.count(left);',
      `for (const item of v) ${orFail(`left-- > 0 && ${item.write('item')}`)}`,
      'return left === 0;',
    ],
    read: [
      empty,
      `for (let left = r.count(); left > 0; left--) v.${add}(${item.read});`,
      'return v;',
    ],
  };
}

export function mapBodies(keyShape: Shape, valueShape: Shape, scope: Scope): Bodies {
  const key = scope.access(keyShape, 'key');
  const value = scope.access(valueShape, 'value');
  return {
    write: [
      orFail('v instanceof Map'),
      'let left = v.size;',
      'w.count(left);',
      'for (const [key, value] of v) {',
      `  ${orFail(`left-- > 0 && ${key.write('key')} && ${value.write('value')}`)}`,
      '}',
      'return left === 0;',
    ],
    read: [
      'const v = new Map<unknown, unknown>();',
      `for (let left = r.count(); left > 0; left--) v.set(${key.read}, ${value.read});`,
      'return v;',
    ],
  };
}

export function tupleBodies(
  shape: TupleShape,
  scope: Scope,
  guard: string,
  roles: string[] = [],
): Bodies {
  const { required } = shape;
  const items = shape.items.map((item, i) => scope.access(item, roles[i] ?? `item${i}`));
  const rest = shape.rest && scope.access(shape.rest, roles.at(-1) ?? 'rest');
  const writes = items.map((item, i) =>
    i < required ? item.write(`v[${i}]`) : `(length <= ${i} || ${item.write(`v[${i}]`)})`,
  );
  const reads = items.slice(0, required).map((item) => item.read);
  if (!rest && required === items.length) {
    return {
      write: returnAll([guard, `v.length === ${required}`, ...writes]),
      read: arrayLiteral('return ', reads),
      constant: items.every((item) => item.constant),
    };
  }
  const bounds = [
    ...(required > 0 ? [`length >= ${required}`] : []),
    ...(rest ? [] : [`length <= ${items.length}`]),
  ];
  const fixed = [...bounds, 'w.count(length)', ...writes];
  const loop = `for (let i = ${items.length}; i < length; i++)`;
  return {
    write: [
      orFail(guard),
      'const length = v.length;',
      ...(rest
        ? [...fixed.map(orFail), `${loop} ${orFail(rest.write('v[i]'))}`, 'return true;']
        : returnAll(fixed)),
    ],
    read: [
      'const length = r.count();',
      ...arrayLiteral('const v: unknown[] = ', reads),
      ...items.map((item, i) => `if (length > ${i}) v.push(${item.read});`).slice(required),
      ...(rest ? [`${loop} v.push(${rest.read});`] : []),
      'return v;',
    ],
  };
}

/**
 * Each property goes as its field's number and its value, in the object's own order, and 0 ends
 * them. So the copy has the same keys in the same order, whichever are there.
 */
export function objectBodies(shape: ObjectShape, scope: Scope): Bodies {
  if (shape.rest && shape.fields.length === 0) return recordBodies(shape.rest, scope);
  const assign = (key: string, value: string): string =>
    `${scope.helper('setField')}(v, ${key}, ${value});`;
  const writes: string[] = [];
  const reads: string[] = [];
  shape.fields.forEach(({ name, shape: field }, i) => {
    const { write, read } = scope.access(field, name);
    const key = literal(name);
    writes.push(
      `case ${key}:`,
      `  if (w.count(${i + 1}) && ${write('value')}) continue;`,
      '  break;',
    );
    const store = name in Object.prototype ? assign(key, read) : `v[${key}] = ${read};`;
    reads.push(`case ${i + 1}:`, `  ${store}`, '  break;');
  });
  if (shape.rest) {
    const { write, read } = scope.access(shape.rest, 'value');
    const number = shape.fields.length + 1;
    writes.push(
      'default:',
      `  if (w.count(${number}) && w.string(key) && ${write('value')}) continue;`,
    );
    reads.push(`case ${number}:`, `  ${assign('r.key()', read)}`, '  break;');
  }
  // The loop would not see a method that an instance inherits.
  const hasMethods = shape.fields.some((field) =>
    membersOf(field.shape, scope.table).some(({ kind }) => kind === 'function'),
  );
  return {
    write: [
      orFail(`${scope.helper(hasMethods ? 'isLiteral' : 'isFields')}(v)`),
      ...block(shape.rest ? 'for (const key of Object.keys(v))' : 'for (const key in v)', [
        'const value = v[key];',
        ...block('switch (key)', writes),
        'return false;',
      ]),
      'return w.count(0);',
    ],
    read: [
      'const v: Record<string, unknown> = {};',
      ...block('for (;;)', block('switch (r.count())', [...reads, 'default:', '  return v;'])),
    ],
  };
}

function recordBodies(shape: Shape, scope: Scope): Bodies {
  const value = scope.access(shape, 'value');
  const store = `${scope.helper('setField')}(v, r.key(), ${value.read});`;
  return {
    write: [
      orFail(`${scope.helper('isFields')}(v)`),
      'const keys = Object.keys(v);',
      'w.count(keys.length);',
      `for (const key of keys) ${orFail(`w.string(key) && ${value.write('v[key]')}`)}`,
      'return true;',
    ],
    read: [
      'const v: Record<string, unknown> = {};',
      `for (let left = r.count(); left > 0; left--) ${store}`,
      'return v;',
    ],
  };
}
