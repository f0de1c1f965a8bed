// A client inside a worker sends the way to a call, such as `$with(...).$cast.resize(...)`, and the
// app follows the same way on its own client. So every kind works there with no code of its own.
//
// Workers that an earlier release bundled send these too: parts may be added, and none changed.

/** Reads a property, and with `args` calls it. */
export type Step = readonly [name: string, args?: unknown[]];

export interface Way {
  /** A client by its name, or by its number something that the app holds for this worker. */
  readonly root: string | number;
  readonly path: readonly Step[];
}

export interface Invocation extends Way {
  readonly op: 'invoke';
  /** The result is the user's own data, to be awaited and sent as it is. */
  readonly isJob: boolean;
  /** Stands for the call's signal and `onProgress`, which cannot cross, until `unwatch`. */
  readonly watch?: { readonly id: number; readonly wantsProgress: boolean } | undefined;
  readonly waitsForRoom?: boolean | undefined;
}

export type RelayRequest =
  | Invocation
  | ({ readonly op: 'window'; readonly method: number } & Way)
  | { readonly op: 'callback'; readonly owner: string; readonly name: string; args: unknown[] }
  | { readonly op: 'abort'; readonly id: number; readonly reason?: unknown }
  /** `outlast` is answered when the job of a cast has ended. */
  | { readonly op: 'outlast' | 'unwatch'; readonly id: number }
  /** Each is for one kind of handle: a promise, a stream, a lease. `drop` is for any. */
  | { readonly op: 'await' | 'next' | 'whenOver' | 'drop'; readonly handle: number };

/** What a client's own method returned. Live objects stay with the app. */
export type Described =
  | { readonly is: 'value'; readonly value: unknown }
  | { readonly is: 'list'; readonly items: Described[] }
  | {
      readonly is: 'member';
      readonly id: string;
      readonly group: string;
      readonly class?: string | undefined;
      /** What `get` finds this very member by. Members with keys can share an id. */
      readonly reference?: string | undefined;
    }
  | { readonly is: 'promise' | 'lease' | 'stream'; readonly handle: number };
