// Types with which generated code fails to compile once a worker's signature has changed.

type Callable = (...args: never) => unknown;
type Same<A, B> = [A, B] extends [B, A] ? true : false;
type ParametersOf<F> = F extends (...args: infer Given) => unknown ? Given : never;
type Returned<F> = F extends (...args: never) => infer Result ? Result : never;
type Item<Stream> = Stream extends AsyncIterable<infer Each> ? [Each] : Stream;

/** A module's exports as a worker has them: a promise for a function stands for that function. */
export type Exports<Module> = { [Name in keyof Module]: Awaited<Module[Name]> };

/** Matches any type: that of a parameter which the runtime fills, or one that JavaScript leaves unwritten. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Filled = any;

/** A message, unless a function takes and gives now what it did at the build. */
export type Changed<Name extends string, Now, Built extends Callable> = [
  Same<ParametersOf<Now>, ParametersOf<Built>>,
  Same<Item<Awaited<Returned<Now>>>, Item<Awaited<Returned<Built>>>>,
] extends [true, true]
  ? never
  : `The signature of ${Name} has changed. Run poolgen build.`;

/** In JavaScript, it depends on the compiler which parameters count as optional. */
export type Loose<F> = (...args: Partial<ParametersOf<F>>) => Returned<F>;

export type UpToDate<Changes extends never> = Changes;
