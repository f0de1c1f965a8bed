import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, parse, resolve } from 'node:path';
import { build } from 'esbuild';
import { defineConfig } from 'tsup';
import { inlineNumbers } from './.ci/plugins/inline-numbers.mjs';
import { privateNames } from './.ci/plugins/private-names.mjs';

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

/**
 * Importing one of Node's modules runs all of its lazy getters: `node:process` opens standard input,
 * and `node:fs` loads streams. Every thread would pay for that as it starts.
 */
const plainBuiltins = {
  name: 'plain-builtins',
  renderChunk(code) {
    const namesById = new Map();
    const rest = code.replace(/^import \{([^}]*)\} from ("node:\w+");\n/gm, (_, names, id) => {
      namesById.set(id, [...(namesById.get(id) ?? []), names.trim().replaceAll(' as ', ': ')]);
      return '';
    });
    const lines = [...namesById].map(
      ([id, names]) => `const { ${names.join(', ')} } = process.getBuiltinModule(${id});\n`,
    );
    return { code: lines.join('') + rest };
  },
};

/**
 * esbuild makes a chunk for each set of entries that share code, and Node pays for each file as an
 * app starts. When every entry of the app's side reaches all of the core, that is one chunk.
 */
const oneAppChunk = {
  name: 'one-app-chunk',
  setup(bundler) {
    const { core, index, engine, scheduler, pipeline, dashboard } = runtime.entry;
    const entries = [index, engine, scheduler, pipeline, dashboard].map((path) => resolve(path));
    const reach = `import ${JSON.stringify(resolve(core))};`;
    bundler.onLoad({ filter: /entries/ }, async ({ path }) => {
      if (!entries.includes(path)) return undefined;
      return { contents: (await readFile(path, 'utf8')) + reach, loader: 'ts' };
    });
  },
};

/** The folders that every app's bundle draws on, but for the one whose objects users hold. */
const EVERY_APP = /runtime.(app|base|hosts|pool|wire).[\w-]+\.ts$/;

const shared = {
  platform: 'node',
  target: 'node20',
  splitting: true,
  removeNodeProtocol: false,
  silent: true,
};

const runtime = {
  ...shared,
  entry: Object.fromEntries(
    readdirSync('runtime/entries').map((file) => [parse(file).name, `runtime/entries/${file}`]),
  ),
  esbuildPlugins: [embedText, oneAppChunk, privateNames(EVERY_APP), inlineNumbers],
};

// The generator is built apart, so that no chunk of the runtime can drag its dependencies into an app.
export default defineConfig([
  { ...runtime, format: 'esm', plugins: [plainBuiltins] },
  // With `treeshake`, Rollup makes the CommonJS. Without it Sucrase does, which turns every `?.` and
  // `??` into closures, on the call path too.
  { ...runtime, format: 'cjs', treeshake: true, define: { 'import.meta.url': '__filename' } },
  {
    ...shared,
    entry: {
      generator: 'generator/index.ts',
      cli: 'generator/cli/main.ts',
      dev: 'generator/dev/index.ts',
      vite: 'generator/erase/vite.ts',
      register: 'generator/erase/register.ts',
      metadata: 'generator/erase/metadata.ts',
    },
    format: ['esm', 'cjs'],
    shims: true,
  },
]);
