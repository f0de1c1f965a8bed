// The worker's side of a pipeline's source. `read` is one long job, and each hook is a job beside it.
// It imports none of the runtime's code, which would split off a chunk that every app has to load.

import { clearTimeout, setImmediate, setTimeout } from 'node:timers';
import type { JobContext } from '../base/context.js';
import type { Dispatcher, Method } from '../wire/codec.js';
import type { RunningJob } from './job-context.js';

/** Items are numbered from `first`. After its signal, `read` has `graceMs` to end. */
export type ReadArguments = [first: number, graceMs: number];

/** The argument of a hook's job, which resolves to `false` if the item is neither here nor in it. */
export interface HookRequest {
  readonly number: number;
  readonly item?: unknown;
  readonly error?: unknown;
  /** The source lacks the hook that is due, and is only to let go of the item. */
  readonly isMute?: boolean;
}

/** Goes in the place of an item that cannot be sent. */
export interface Unsent {
  readonly 'poolgen.unsent': unknown;
}

const HOOKS = ['onAck', 'onFail'] as const;
type Hook = (typeof HOOKS)[number];

interface Source extends Partial<Record<Hook, (item: unknown, error?: unknown) => unknown>> {
  read(job: JobContext): AsyncIterable<unknown>;
}

/** How long a `read` that never waits may keep its thread from the event loop. */
const SLICE_MS = 4;
const LONGEST_TIMER = 2 ** 31 - 1;

/** Where items cross as copies, the originals wait here, so that a hook gets what `read` gave. */
const originals = new WeakMap<Source, Map<number, unknown>>();

/** `methods` are `read`, and those of the two hooks that the source has. */
export function sourceDispatcher<T>(maker: Omit<Dispatcher<T>, 'jobs'>): Dispatcher<T> {
  const jobs = maker.methods.map((method) => ({
    run(worker: T, args: unknown[], job: RunningJob): unknown {
      const source = worker as Source;
      // These are the runtime's own, and `onError` is not to see them.
      const own = args.splice(0);
      if (method.name !== 'read')
        return callHook(source, method.name as Hook, own[0] as HookRequest);
      assertNoNewHook(maker.module ?? source, maker.methods);
      return read(source, maker.methods, own as ReadArguments, job);
    },
  }));
  return { ...maker, jobs };
}

function assertNoNewHook(source: Partial<Source>, methods: readonly Method[]): void {
  const hook = HOOKS.find((each) => source[each] && !methods.some(({ name }) => name === each));
  if (hook === undefined) return;
  const message = `The generated code is out of date: the source now has ${hook}. Run "npx poolgen build" to rebuild it.`;
  throw new Error(message);
}

/** It sends the items itself, and so resolves to a stream with nothing more in it. */
function read(
  source: Source,
  methods: readonly Method[],
  [first, graceMs]: ReadArguments,
  job: RunningJob,
): Promise<never[]> {
  const [outbox, seq, control] = job.wiring;
  const method = methods[0]!;
  const keeps = outbox.copies && methods.length > 1;
  if (keeps && !originals.has(source)) originals.set(source, new Map());
  const kept = originals.get(source);
  let number = first;
  let isGivenUp = false;

  const send = (item: unknown): void => {
    kept?.set(number++, item);
    control.credit--;
    try {
      outbox.item(seq, method, item);
    } catch (error) {
      outbox.item(seq, method, { 'poolgen.unsent': outbox.sendable(error) } satisfies Unsent);
    }
  };
  const waitForRoom = async (): Promise<void> => {
    while (control.credit <= 0 && !control.aborted) await control.nextWord();
  };
  const sendAll = async (): Promise<void> => {
    // An empty item tells the app that its grants and its abort will be heard from now on.
    control.credit = 0;
    outbox.item(seq, method, undefined);
    await waitForRoom();
    if (job.aborted) return;
    let sliceEnd = performance.now() + SLICE_MS;
    for await (const item of source.read(job)) {
      if (isGivenUp) break;
      // Unlike a stream's, an item that comes after the signal is still taken.
      send(item);
      if (performance.now() > sliceEnd) {
        await new Promise((resolve) => setImmediate(resolve));
        sliceEnd = performance.now() + SLICE_MS;
      }
      if (control.credit <= 0) await waitForRoom();
      if (job.aborted) break;
    }
  };

  let timer: NodeJS.Timeout | undefined;
  return new Promise<never[]>((resolve, reject) => {
    const end = (): void => resolve([]);
    job.signal.addEventListener('abort', () => {
      if (!isGivenUp) timer = setTimeout(end, Math.min(graceMs, LONGEST_TIMER)).unref();
    });
    sendAll().then(end, reject);
  }).finally(() => {
    isGivenUp = true;
    clearTimeout(timer);
  });
}

function callHook(source: Source, hook: Hook, request: HookRequest): unknown {
  const { number } = request;
  const kept = originals.get(source);
  const isKept = kept?.has(number) === true;
  const item = isKept ? kept.get(number) : request.item;
  kept?.delete(number);
  if (request.isMute) return true;
  if (!isKept && !('item' in request)) return false;
  const result = hook === 'onAck' ? source.onAck!(item) : source.onFail!(item, request.error);
  // What a hook returns stays here, so it need not be sendable.
  return isThenable(result) ? Promise.resolve(result).then(() => true) : true;
}

function isThenable(value: unknown): boolean {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}
