import { PoolgenError } from '../base/errors.js';

const VARIABLE = /\$(\$?)\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

/** Text from `poolgen.yaml` whose `${NAME}` parts are read when the app starts. */
export class EnvText {
  constructor(readonly template: string) {}

  static appearsIn(text: string): boolean {
    return text.search(VARIABLE) >= 0;
  }

  /** As in a shell, an empty variable takes the default. `$${NAME}` is the plain text `${NAME}`. */
  read(variables: Readonly<Record<string, string | undefined>>): string {
    return this.template.replace(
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
  return new EnvText(template);
}

export function lazy<T>(importIt: () => Promise<T>): LazyExport<T> {
  return new LazyExport(importIt);
}
