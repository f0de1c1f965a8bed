import { PoolgenError } from '../base/errors.js';

const VARIABLE = /\$(\$?)\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

type Variables = Readonly<Record<string, string | undefined>>;

/** Text from `poolgen.yaml` whose `${NAME}` parts are read when the app starts. */
export class EnvText {
  /** Made by `env`, so that only a bundle with variables holds the code that reads them. */
  constructor(
    readonly template: string,
    readonly read: (variables: Variables) => string,
  ) {}
}

export function hasVariables(text: string): boolean {
  return text.search(VARIABLE) >= 0;
}

/** As in a shell, an empty variable takes the default. `$${NAME}` is the plain text `${NAME}`. */
function substitute(template: string, variables: Variables): string {
  return template.replace(
    VARIABLE,
    (whole: string, escape: string, name: string, fallback: string | undefined) => {
      if (escape) return whole.slice(1);
      const value = Object.hasOwn(variables, name) ? variables[name] : undefined;
      if (fallback !== undefined) return value || fallback;
      if (value !== undefined) return value;
      throw new PoolgenError(
        'POOLGEN_BAD_CONFIG',
        `the environment variable ${name} is not set. Set it, or give a default: \${${name}:-value}`,
      );
    },
  );
}

/** An export of a user's module, imported on first use and only on the app's own thread. */
export class LazyExport<T = unknown> {
  #loading: Promise<T> | undefined;

  constructor(private readonly importIt: () => Promise<T>) {}

  load(): Promise<T> {
    return (this.#loading ??= this.importIt());
  }
}

export function env(template: string): EnvText {
  return new EnvText(template, (variables) => substitute(template, variables));
}

export function lazy<T>(importIt: () => Promise<T>): LazyExport<T> {
  return new LazyExport(importIt);
}
