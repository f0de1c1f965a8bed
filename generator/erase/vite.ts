// The entry `poolgen/vite`.
import type { Fields } from '../../runtime/options/schema.js';
import { checkNow } from '../../runtime/options/settings.js';
import { sharedState } from '../dev/state.js';
import { embedWorkers } from '../vite/embed.js';
import { ProductionBuild } from '../vite/production.js';
import { buildWhileServing } from '../vite/serve.js';
import type { PoolgenOptions, PoolgenPlugin, ViteConfig } from '../vite/types.js';
import { eraseDecorators } from './erase.js';

export type { PoolgenOptions, PoolgenPlugin };

const FIELDS: Fields = {
  cwd: { type: 'text' },
  config: { type: 'text' },
  build: { type: 'boolean' },
};

/** Builds the project for Vite and vitest, and lets them load modules with poolgen's decorators. */
export function poolgen(given: PoolgenOptions = {}): PoolgenPlugin {
  const options: PoolgenOptions = checkNow('poolgen/vite', FIELDS, given);
  const builds = options.build !== false;
  const production = new ProductionBuild(options);
  let config: ViteConfig | undefined;
  return {
    name: 'poolgen',
    enforce: 'pre',
    configResolved(resolved) {
      config = resolved;
    },
    async configureServer(server) {
      sharedState.isServing = true;
      if (builds) await buildWhileServing(server, options);
    },
    async buildStart() {
      if (builds && config?.command === 'build') await production.run(this, config);
    },
    watchChange: (file, { event }) => production.notice(event, file),
    load: (id) => (config?.command === 'build' ? embedWorkers(id) : undefined),
    transform(source, id) {
      const code = eraseDecorators(source, id.replace(/\?.*/, ''));
      // A map of `null` tells Vite that no code has moved.
      return code === undefined ? undefined : { code, map: null };
    },
  };
}

export default poolgen;
