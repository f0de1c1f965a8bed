import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build } from 'esbuild';
import { defineConfig } from 'tsup';

/** `import text from './file?text'` embeds a file of the dashboard's page, bundled if it is code. */
const embedText = {
  name: 'embed-text',
  setup(bundler) {
    bundler.onResolve({ filter: /\?text$/ }, ({ path, resolveDir }) => ({
      path,
      namespace: 'text',
      pluginData: join(resolveDir, path.replace('?text', '')),
    }));
    bundler.onLoad({ filter: /./, namespace: 'text' }, async ({ pluginData: path }) => {
      if (!/\.(ts|css)$/.test(path)) return { contents: await readFile(path), loader: 'text' };
      const options = { bundle: true, minify: true, format: 'esm', write: false };
      const { outputFiles } = await build({ entryPoints: [path], ...options });
      return { contents: outputFiles[0].text, loader: 'text' };
    });
  },
};

const shared = { platform: 'node', target: 'node20', removeNodeProtocol: false, silent: true };

// Two builds, so that no chunk of the runtime can drag the generator's dependencies into an app.
export default defineConfig([
  {
    ...shared,
    entry: {
      index: 'runtime/index.ts',
      runtime: 'runtime/generated.ts',
      scheduler: 'runtime/kinds/scheduler/index.ts',
      dashboard: 'runtime/observe/dashboard/index.ts',
    },
    esbuildPlugins: [embedText],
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
