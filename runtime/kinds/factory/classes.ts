import type { Declaration } from '../../app/definition.js';
import { PoolgenError } from '../../base/errors.js';
import type { Method } from '../../wire/codec.js';

/** One of a factory's classes. */
export interface MemberClass {
  /** What `of` calls it. It is empty in a factory that has just its one class, and no `of`. */
  readonly name: string;
  /** Its place among the factory's classes. */
  readonly index: number;
  readonly methods: readonly Method[];
  /** Where its methods begin among the factory's, and so among the pool's `plans`. */
  readonly offset: number;
}

/** What generated code says about a factory. Several classes come with one table for them all. */
export interface FactoryDeclaration extends Declaration {
  readonly classes?: readonly MemberClass[];
}

const soleClasses = new WeakMap<readonly Method[], readonly MemberClass[]>();

export function classesOf({ classes, methods }: FactoryDeclaration): readonly MemberClass[] {
  let found = classes ?? soleClasses.get(methods);
  if (!found) soleClasses.set(methods, (found = [{ name: '', index: 0, methods, offset: 0 }]));
  return found;
}

export function assertKey({ name }: Pick<Declaration, 'name'>, key: unknown): void {
  if (typeof key === 'string') return;
  const message = `${name}.for needs text as its key, but got ${key === null ? 'null' : typeof key}`;
  throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
}

export function classNamed(
  { name, classes = [] }: FactoryDeclaration,
  wanted: string,
): MemberClass {
  const found = classes.find((each) => each.name === wanted);
  if (found) return found;
  const known = classes.map((each) => each.name).join(', ');
  const message = `${name} has no class ${String(wanted)} (there are: ${known})`;
  throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
}

/** The `methods` and `classes` of a declaration, from each class's own table of methods. */
export function withClasses(
  ...tables: (readonly [name: string, methods: readonly Method[]])[]
): Required<Pick<FactoryDeclaration, 'methods' | 'classes'>> {
  const all: Method[] = [];
  const classes = tables.map(([name, methods], index) => {
    const offset = all.length;
    all.push(...methods.map((method) => ({ ...method, of: name })));
    return { name, index, methods, offset };
  });
  return { methods: all, classes };
}
