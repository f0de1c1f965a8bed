import { PoolgenError } from '../base/errors.js';
import { GENERATED_FORMAT } from '../base/format.js';
import type { Dispatcher } from '../wire/codec.js';

export type AnyDispatcher = Dispatcher<object>;
export type DispatcherLoader = () => Promise<{ dispatcher: AnyDispatcher }>;

export function staleError(cause: string): PoolgenError {
  const message = `The generated code is out of date: ${cause}. Run "npx poolgen build" to rebuild it.`;
  return new PoolgenError('POOLGEN_BAD_CONFIG', message);
}

export function assertFormat(format: number): void {
  if (format === GENERATED_FORMAT) return;
  throw staleError(`it has format ${format}, and this poolgen reads format ${GENERATED_FORMAT}`);
}

/** Refuses a class that changed since the build in a way that could give a wrong result. */
export function assertCurrent({ Class, methods, jobs }: AnyDispatcher, worker: object): void {
  methods.forEach(({ name, stream }, index) => {
    const method = (worker as Record<string, unknown>)[name];
    const what = `${Class.name}.${name}`;
    if (typeof method !== 'function') throw staleError(`${what} no longer exists`);
    // A method wrapped by another library's decorator takes `...args`, and its length says nothing.
    const isWrapped = method.length === 0 && !/^[^(]*\(\s*\)/.test(String(method));
    const { length = method.length } = jobs[index]!;
    if (method.length !== length && !isWrapped) {
      throw staleError(`the parameters of ${what} have changed`);
    }
    const tag = (method as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
    if (tag === 'AsyncGeneratorFunction' && !stream) throw staleError(`${what} is now a stream`);
  });
}
