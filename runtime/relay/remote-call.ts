import type { CallOptions } from '../options/types.js';
import type { Uplink } from '../worker/uplink.js';
import type { Described, Invocation, RelayRequest, Root, Step } from './requests.js';

/** The way from a client's name to some part of it, as recorded inside a worker. */
export interface Way {
  readonly uplink: Uplink;
  readonly root: Root;
  readonly path: readonly Step[];
  /** The options of `$with` that stay on this side. */
  readonly live: Pick<CallOptions, 'signal' | 'onProgress'>;
}

/** Sends a request whose answer is of no interest. */
export function tell(uplink: Uplink, request: RelayRequest): void {
  uplink.ask(request).catch(() => {});
}

/** Carries a call's abort to the app and its progress back, until `end`. */
export function watchCall({ uplink, live }: Way): { watch: Invocation['watch']; end(): void } {
  const { signal, onProgress } = live;
  if (!signal && !onProgress) return { watch: undefined, end() {} };
  signal?.throwIfAborted();
  const channel = uplink.listen((value) => onProgress?.(value));
  const { id } = channel;
  const abort = (): void => {
    // The caller gets the signal's own reason, so the app needs none that might not cross.
    tell(uplink, { op: 'abort', id });
  };
  signal?.addEventListener('abort', abort);
  return {
    watch: { id, wantsProgress: onProgress !== undefined },
    end() {
      signal?.removeEventListener('abort', abort);
      channel.close();
      tell(uplink, { op: 'unwatch', id });
    },
  };
}

export function invocation(way: Way, isJob: boolean, watch?: Invocation['watch']): Invocation {
  return { op: 'invoke', root: way.root, path: way.path, isJob, watch };
}

export function reasonFor({ live }: Way, error: unknown): unknown {
  return live.signal?.aborted ? live.signal.reason : error;
}

export async function callRemotely(way: Way): Promise<unknown> {
  const watched = watchCall(way);
  try {
    return await way.uplink.ask(invocation(way, true, watched.watch));
  } catch (error) {
    throw reasonFor(way, error);
  } finally {
    watched.end();
  }
}

/** Each item is asked for when it is wanted, so the producer feels this reader's pace. */
export function streamRemotely(way: Way): AsyncIterable<unknown> {
  const { uplink } = way;
  // Opened now, so that the arguments are taken at the call.
  const opening = (async () => {
    const watched = watchCall(way);
    const stream = await uplink.ask(invocation(way, false, watched.watch));
    return { watched, handle: (stream as Extract<Described, { handle: number }>).handle };
  })();
  opening.catch(() => {});

  return (async function* () {
    const { watched, handle } = await opening;
    try {
      for (;;) {
        const step = (await uplink.ask({ op: 'next', handle })) as IteratorResult<unknown>;
        if (step.done) return;
        yield step.value;
      }
    } catch (error) {
      throw reasonFor(way, error);
    } finally {
      watched.end();
      tell(uplink, { op: 'drop', handle });
    }
  })();
}
