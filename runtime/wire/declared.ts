import type { Step } from './refusal.js';

/**
 * What a declared type asks of the instance at a path: the inherited getters that must go with
 * it. Throws a Refusal where the type promises methods that a copy would lack.
 */
export type Layout = (instance: object, pathOf: () => readonly Step[]) => string[];

/** A `Codec`, as far as the general encoding cares. */
export interface LaidOutCodec {
  readonly write: unknown;
  readonly layout?: Layout;
}

/** A value with the layout of its type. The general encoding writes the value alone. */
export class Declared {
  constructor(
    readonly value: unknown,
    readonly layout: Layout,
    readonly path: readonly Step[],
  ) {}
}

/** For a value that is encoded without its codec. `path` leads to it, if it is a part of that type. */
export function declaredAs<T>(value: T, codec: LaidOutCodec | undefined, ...path: Step[]): T {
  return codec?.layout ? (new Declared(value, codec.layout, path) as T) : value;
}
