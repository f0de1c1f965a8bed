import type { ValueEncoding } from './define-value.js';

/** A class whose instances cross as data, under a name that the other side knows. */
export interface ValueClass extends ValueEncoding<object, unknown> {
  readonly name: string;
  /** Tells apart two projects that use one name. It is 0 for a built-in class. */
  readonly mark: number;
}

/** The classes under `values`. Without a `project`, those of any project count. */
export interface Registry {
  /** The projects with a class that codecs would take for the one that it extends, such as `Date`. */
  readonly withoutCodecs: ReadonlySet<string | undefined>;
  forInstance(value: object, project?: string): ValueClass | undefined;
  forName(name: string, mark: number): ValueClass | undefined;
}

interface Known {
  /** By prototype, whether instances are no more than their fields. */
  plain: WeakMap<object, boolean>;
  /** Absent until a project with `values` is loaded. */
  registry: Registry | undefined;
}

// On the global object, since a process may hold several copies of the runtime.
export const known = ((globalThis as Record<symbol, Known | undefined>)[
  Symbol.for('poolgen.classes')
] ??= { plain: new WeakMap(), registry: undefined });

/** The arguments that make each again. They go by name, as reading `Headers` loads all of fetch. */
const BUILT_IN: Record<string, (value: never) => unknown[]> = {
  URL: (url: URL) => [url.href],
  URLSearchParams: (params: URLSearchParams) => [params.toString()],
  Headers: (headers: Iterable<unknown>) => [[...headers]],
  // Before version 24, Node clones it as a Blob.
  File: (file: File) => [
    [file.slice()],
    file.name,
    { type: file.type, lastModified: file.lastModified },
  ],
};

export function builtInClass(name: unknown): ValueClass | undefined {
  if (typeof name !== 'string' || !Object.hasOwn(BUILT_IN, name)) return undefined;
  return {
    name,
    mark: 0,
    encode: BUILT_IN[name]!,
    decode: (args: unknown[]) =>
      Reflect.construct(Reflect.get(globalThis, name) as typeof Object, args) as object,
  };
}

export function tagOf(value: object): unknown {
  return (value as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
}

/** How the object crosses, if that is by an encoding of its class. */
export function valueClassOf(
  value: object,
  rules: { flat: boolean; project?: string; hasOldReader?: boolean },
): ValueClass | undefined {
  if (rules.hasOldReader) return undefined;
  const tag = tagOf(value);
  return (
    known.registry?.forInstance(value, rules.project) ??
    (rules.flat && tag === 'File' ? undefined : builtInClass(tag))
  );
}
