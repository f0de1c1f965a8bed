import type { WorkerContext } from '../base/context.js';
import { PoolgenError } from '../base/errors.js';
import { GENERATED_FORMAT } from '../base/format.js';
import type { Dispatcher } from '../wire/codec.js';
import { moduleWorker } from './module-worker.js';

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

/** For a dispatcher that has no class to construct. */
export async function createWorker(
  { create, module, methods, name }: AnyDispatcher,
  context: WorkerContext,
): Promise<object> {
  if (module) return moduleWorker(module, methods);
  const worker: unknown = await create!(context as WorkerContext<never>);
  if (Object(worker) === worker) return worker as object;
  const message = `create must return the ${name}, but it returned ${String(worker)}`;
  throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
}

/** Refuses a class that changed since the build in a way that could give a wrong result. */
export function assertCurrent(dispatcher: AnyDispatcher, worker: object): void {
  const { Class, create, methods, jobs } = dispatcher;
  methods.forEach(({ name, stream }, index) => {
    const method = (worker as Record<string, unknown>)[name];
    const what = `${Class?.name ?? dispatcher.name}.${name}`;
    if (typeof method !== 'function' && create) {
      throw staleError(`${what} no longer exists, or create returned something else`);
    }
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
