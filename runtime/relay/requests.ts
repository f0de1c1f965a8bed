// A client inside a worker records the way to a call, such as `$with(...).$cast.resize(...)`, and
// the app follows the same way on its real client. So every kind works there with no code of its own.

/** Reads a property, and with `args` calls it. */
export type Step = readonly [name: string, args?: unknown[]];

/** Where a way begins: a client by its name, or something that the app holds for this worker. */
export type Root = string | number;

export interface Invocation {
  readonly op: 'invoke';
  readonly root: Root;
  readonly path: readonly Step[];
  /** The result is the user's own data, to be awaited and sent as it is. */
  readonly isJob: boolean;
  /** Stands for the call's signal and `onProgress`, which cannot cross, until `unwatch`. */
  readonly watch?: { readonly id: number; readonly wantsProgress: boolean } | undefined;
}

export type RelayRequest =
  | Invocation
  | { readonly op: 'callback'; readonly owner: string; readonly name: string; args: unknown[] }
  | { readonly op: 'abort' | 'unwatch'; readonly id: number }
  | { readonly op: 'await' | 'next' | 'drop'; readonly handle: number };

/** What a client's own method returned. Live objects stay with the app. */
export type Described =
  | { readonly is: 'value'; readonly value: unknown }
  | { readonly is: 'list'; readonly items: Described[] }
  | { readonly is: 'member'; readonly id: string; readonly group: string }
  | { readonly is: 'promise' | 'lease' | 'stream'; readonly handle: number };
