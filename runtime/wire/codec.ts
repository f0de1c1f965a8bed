import type { WorkerContext } from '../base/context.js';
import type { Reader } from './reader.js';
import type { Writer } from './writer.js';

/** Writes and reads the values of one declared type. */
export interface Codec {
  /** False when the value does not match the type. It then goes by the general encoding. */
  write(w: Writer, value: unknown): boolean;
  read(r: Reader): unknown;
}

/** One job of a declaration. Its index in the table of methods is its id on the wire. */
export interface Method {
  name: string;
  /** The class that it belongs to, in a factory that has several. */
  of?: string;
  /** Of the whole argument array, without the JobContext. */
  args?: Codec;
  /** Of the awaited result; for a stream, of one item. */
  result?: Codec;
  /** It is an async generator. */
  stream?: true;
  /** It has a JobContext or Tick parameter. */
  context?: true;
  /** It takes several arguments, so the items of `$map` are tuples. */
  spread?: true;
  /** It is a batcher's `onBatch`, declared to return an array and nothing else. */
  returnsArray?: true;
  /** The names of the client's parameters. */
  parameters: readonly string[];
}

/** Makes workers, from the one of `Class`, `create` and `module` that it has, and calls their jobs. */
export interface Dispatcher<T> {
  Class?: new () => T;
  create?: (context: WorkerContext<never>) => T | PromiseLike<T>;
  module?: object;
  /** What messages call the worker, where there is no `Class`. */
  name?: string;
  methods: readonly Method[];
  /** Makes the members of a factory that has several classes. `methods` and `jobs` join theirs. */
  classes?: readonly Dispatcher<T>[];
  /** What saves and restores the members of a distributed factory. */
  states?: unknown;
  /**
   * In the order of `methods`. `length` is the method's `Function.length` at build time. It is
   * absent for a method inherited from a library, whose types do not tell it.
   */
  jobs: readonly { length?: number; run(worker: T, args: unknown[], job: never): unknown }[];
}
