import { defineConfig } from 'tsup';

const shared = { platform: 'node', target: 'node20', removeNodeProtocol: false, silent: true };

// Two builds, so that no chunk of the runtime can drag the generator's dependencies into an app.
export default defineConfig([
  {
    ...shared,
    entry: {
      index: 'runtime/index.ts',
      runtime: 'runtime/generated.ts',
      scheduler: 'runtime/kinds/scheduler/index.ts',
    },
    format: ['esm', 'cjs'],
    splitting: true,
  },
  {
    ...shared,
    entry: {
      generator: 'generator/index.ts',
      cli: 'generator/cli/main.ts',
      vite: 'generator/erase/vite.ts',
      register: 'generator/erase/register.ts',
    },
    format: ['esm', 'cjs'],
    splitting: true,
    shims: true,
  },
]);
