import { loadErrorClasses, type ErrorModules } from '../wire/error-classes.js';

/** Generated code names these only if the project lists `errors`. */
export const errorClasses = { load: loadErrorClasses, twin: twinErrors };

type Class = abstract new () => unknown;

/**
 * A bundler gives each copy of a project error classes of its own, and an app makes an error from
 * only one of them. After this, this copy's classes take the other copies' instances for their own.
 */
async function twinErrors(id: string, errors: ErrorModules | undefined): Promise<void> {
  for (const [path, load] of Object.entries(errors ?? {})) {
    for (const [name, Own] of Object.entries(await load()) as [string, Class | undefined][]) {
      const prototype: unknown = Own?.prototype;
      const brand = Symbol.for(`poolgen ${id} ${path}#${name}`);
      if (!(prototype instanceof Error) || Object.hasOwn(prototype, brand)) continue;
      const isOwn = Own![Symbol.hasInstance];
      Reflect.defineProperty(prototype, brand, {});
      Reflect.defineProperty(Own!, Symbol.hasInstance, {
        configurable: true,
        value(this: Class, value: unknown): boolean {
          return isOwn.call(this, value) || (this === Own && brand in Object(value));
        },
      });
    }
  }
  await loadErrorClasses(errors);
}
