import { PoolgenError } from '../base/errors.js';
import type { Housed } from '../base/home.js';
import type { ValueDefinition } from './define-value.js';
import { known, type Registry, type ValueClass } from './known-classes.js';
import { projectOf } from './project.js';

/** The modules listed under `values`, by their paths from the config's folder. */
export type ValueModules = Readonly<Record<string, object>>;

interface Entry extends ValueClass, ValueDefinition<object> {
  readonly project: string;
}

const SEEN_BY_CODECS = [
  Array,
  Map,
  Set,
  Date,
  ArrayBuffer,
  DataView,
  Object.getPrototypeOf(Uint8Array),
];

/**
 * Makes the definitions that these modules export known to the process. A project may do so again,
 * as on a reload: instances of its earlier classes are still sent, and arrive as the new ones.
 */
export function registerValues(modules: ValueModules, home?: Housed['home']): ValueModules {
  const project = projectOf(home);
  const mark = markOf(project);
  const entries = new Map<string, Entry>();
  for (const [path, module] of Object.entries(modules)) {
    for (const [name, definition] of definitionsIn(module)) {
      if (entries.has(name) && entries.get(name)!.decode !== definition.decode) {
        const message = `${path} exports the value ${name}, as another module under values does`;
        throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
      }
      entries.set(name, { ...definition, name, mark, project });
    }
  }
  ((known.registry ??= new ValueClasses()) as ValueClasses).add(mark, entries);
  known.plain = new WeakMap();
  return modules;
}

class ValueClasses implements Registry {
  readonly withoutCodecs = new Set<string>();
  private readonly byPrototype = new WeakMap<object, Entry[]>();
  private readonly byMark = new Map<number, ReadonlyMap<string, Entry>>();

  add(mark: number, entries: ReadonlyMap<string, Entry>): void {
    const earlier = this.byMark.get(mark);
    this.byMark.set(mark, entries);
    // Backwards, so that of several names for one class, the first in the alphabet is written.
    for (const name of [...entries.keys()].sort().reverse()) {
      const entry = entries.get(name)!;
      const prototype = entry.valueClass.prototype as object;
      const others = (this.byPrototype.get(prototype) ?? []).filter(
        (other) => other.mark !== mark || entries.get(other.name) === other,
      );
      this.byPrototype.set(prototype, [entry, ...others]);
      const instance: unknown = Object.create(prototype);
      if (SEEN_BY_CODECS.some((Class) => instance instanceof Class))
        this.withoutCodecs.add(entry.project);
      const twin = earlier?.get(name);
      if (twin && twin.valueClass.prototype !== prototype)
        for (const each of [twin, entry]) this.acceptTwins(each);
    }
  }

  forInstance(value: object, project?: string): Entry | undefined {
    for (let at: unknown = value; (at = Object.getPrototypeOf(at));) {
      const entries = this.byPrototype
        .get(at)
        ?.filter((entry) => project === undefined || entry.project === project);
      // The constructors of decimal.js share one prototype, and each instance holds its own.
      if (entries?.[0])
        return entries.find((e) => e.valueClass === value.constructor) ?? entries[0];
    }
    return undefined;
  }

  forName(name: string, mark: number): Entry | undefined {
    const own = this.byMark.get(mark);
    // What is stored outlasts the name of its package, and another service may have stored it.
    const found = (own ? [own] : [...this.byMark.values()]).flatMap(
      (entries) => entries.get(name) ?? [],
    );
    if (found.length < 2) return found[0];
    throw new Error('several projects in this process define it, and none of them wrote it');
  }

  /** Code that holds one copy of a class may be handed an instance of another, which must pass. */
  private acceptTwins({ valueClass, mark, name }: Entry): void {
    if (Object.hasOwn(valueClass, Symbol.hasInstance)) return;
    const isTwin = (value: unknown): boolean => {
      const at = Object(value) === value && (Object.getPrototypeOf(value) as object | null);
      if (!at) return false;
      return (
        this.byPrototype.get(at)?.some((e) => e.mark === mark && e.name === name) || isTwin(at)
      );
    };
    Reflect.defineProperty(valueClass, Symbol.hasInstance, {
      configurable: true,
      value(this: object, value: unknown): boolean {
        return (
          Function.prototype[Symbol.hasInstance].call(this, value) ||
          (this === valueClass && isTwin(value))
        );
      },
    });
  }
}

/** Node shows what a CommonJS module exports under `default`, and only some of it by name. */
function definitionsIn(module: object): [string, ValueDefinition<object>][] {
  const { default: main } = module as { default?: object };
  return Object.entries({ ...module, ...(!isDefinition(main) && main) }).filter(
    (pair): pair is [string, ValueDefinition<object>] =>
      pair[0] !== 'module.exports' && isDefinition(pair[1]),
  );
}

function isDefinition(value: unknown): boolean {
  return typeof (value as Partial<ValueDefinition> | null | undefined)?.valueClass === 'function';
}

/** FNV-1a in 28 bits, which take four bytes, and never 0. It is stored, so it must not change. */
function markOf(project: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < project.length; i++)
    hash = Math.imul(hash ^ project.charCodeAt(i), 0x01000193);
  return hash >>> 4 || 1;
}
