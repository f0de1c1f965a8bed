export type Variables = Readonly<Record<string, string | undefined>>;

/** Reads the variables anywhere inside a value. What holds none is left as it is. */
export type VariableReader = (
  value: unknown,
  variables: Variables,
  report: (path: readonly (string | number)[], message: string) => undefined,
) => unknown;

/** Text from `poolgen.yaml` whose `${NAME}` parts are read when the app starts. */
export class EnvText {
  /** Set by `env`, so that only a bundle with variables holds the code that reads them. */
  declare static readAll: VariableReader | undefined;

  constructor(readonly template: string) {}
}

/** An export of a user's module, imported on first use and only on the app's own thread. */
export class LazyExport<T = unknown> {
  #loading: Promise<T> | undefined;

  constructor(private readonly importIt: () => Promise<T>) {}

  load(): Promise<T> {
    return (this.#loading ??= this.importIt());
  }
}

export function lazy<T>(importIt: () => Promise<T>): LazyExport<T> {
  return new LazyExport(importIt);
}
