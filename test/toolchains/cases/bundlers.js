import { readdirSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { appFiles, ESM, expectRuns } from '../tour.js';

const ESBUILD = `import { build } from 'esbuild';
const [format, outfile] = process.argv.slice(2);
const { warnings } = await build({
  entryPoints: ['src/main.ts'], outfile, format,
  bundle: true, minify: true, platform: 'node', target: 'node20', sourcemap: 'inline',
});
console.log(JSON.stringify(warnings));`;

const WEBPACK = `import { basename, dirname, resolve } from 'node:path';
import webpack from 'webpack';
const outfile = resolve(process.argv[2]);
webpack({
  mode: 'production', target: 'node20', entry: './src/main.ts', devtool: 'inline-source-map',
  output: { path: dirname(outfile), filename: basename(outfile), asyncChunks: false },
  resolve: { extensionAlias: { '.js': ['.ts', '.js'] } },
  module: { rules: [{ test: /\\.ts$/, loader: 'ts-loader', options: { transpileOnly: true } }] },
}, (error, stats) => {
  if (error) throw error;
  const { errors, warnings } = stats.toJson();
  console.log(JSON.stringify([...errors, ...warnings].map(({ message }) => message)));
});`;

const BUNDLERS = [
  ['esbuild to ESM', ['esbuild.js', 'esm'], 'app.mjs'],
  ['esbuild to CommonJS', ['esbuild.js', 'cjs'], 'app.cjs'],
  ['webpack', ['webpack.js'], 'app.cjs'],
];

export function bundlers(bench) {
  /** Bundles the app in every way, moves each bundle far from any package, and deletes the app. */
  async function bundleAll(label, config) {
    const files = appFiles(ESM, { module: 'ESNext', moduleResolution: 'Bundler' });
    files['poolgen.yaml'] += config;
    const scripts = { 'esbuild.js': ESBUILD, 'webpack.js': WEBPACK };
    const project = await bench.generate(bench.project(label, { ...files, ...scripts }));
    const bundles = {};
    for (const [name, script, file] of BUNDLERS) {
      const warnings = JSON.parse(await project.node(...script, `${name}/${file}`));
      expect(readdirSync(project.path(name))).toEqual([file]);
      const moved = bench.apart(`${label}/${name}`, { [file]: project.read(`${name}/${file}`) });
      bundles[name] = { warnings, file: moved.path(file) };
    }
    project.remove('.');
    return bundles;
  }

  describe('with bundle: true', () => {
    let bundles;
    beforeAll(async () => {
      bundles = await bundleAll('bundled', 'bundle: true\n');
    });

    it.each(BUNDLERS)('%s runs elsewhere, with the sources gone', async (name) => {
      const { warnings, file } = bundles[name];
      expect(warnings).toEqual([]);
      await expectRuns(bench.apart('.'), process.execPath, '--enable-source-maps', file);
    });
  });

  describe('without it', () => {
    let bundles;
    beforeAll(async () => {
      bundles = await bundleAll('unbundled', '');
    });

    it.each(BUNDLERS)('%s gives an error that names the option', async (name) => {
      await expect(bench.apart('.').node(bundles[name].file)).rejects.toThrow(
        /could not start: There is no .*"bundle: true"/,
      );
    });
  });
}
