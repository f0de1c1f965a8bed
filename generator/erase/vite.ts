// The entry `poolgen/vite`.
import { eraseDecorators } from './erase.js';

/** The part of Vite's `Plugin` that is used, so that these types need no Vite. */
export interface PoolgenPlugin {
  name: string;
  enforce: 'pre';
  transform(source: string, id: string): { code: string; map: null } | undefined;
}

/** Lets Vite and vitest load modules that use poolgen's decorators. */
export function poolgen(): PoolgenPlugin {
  return {
    name: 'poolgen',
    enforce: 'pre',
    transform(source, id) {
      const code = eraseDecorators(source, id.replace(/\?.*/, ''));
      // A map of `null` tells Vite that no code has moved.
      return code === undefined ? undefined : { code, map: null };
    },
  };
}

export default poolgen;
