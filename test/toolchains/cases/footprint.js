import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { beforeAll, describe, expect, it } from 'vitest';
import { REPO } from '../../generator/project.js';
import { Folder } from '../folder.js';
import { appFiles, ESM } from '../tour.js';

const { 'package.json': manifest, 'tsconfig.json': tsconfig } = appFiles(ESM);
const ONE_POOL = {
  'package.json': manifest,
  'tsconfig.json': tsconfig,
  'src/sums.ts': `import { Pool } from 'poolgen';
    @Pool({ size: 1 }) export class Sums { add(a: number, b: number) { return a + b; } }`,
  'src/main.ts': `import { sums } from './generated/pools/index.js';
    console.log(String(await sums.add(1, 2)));`,
};

export function footprint(bench) {
  it.each([
    ['publint', 'publint/src/cli.js', ['--strict']],
    ['attw', '@arethetypeswrong/cli/dist/index.js', []],
  ])('%s finds nothing in either package', async (_, tool, flags) => {
    for (const tarball of [bench.tarball, bench.runtimeTarball]) {
      const args = [join(REPO, 'node_modules', tool), tarball, ...flags];
      expect(await new Folder(REPO).node(...args)).toMatch(/All good|No problems found/);
    }
  });

  describe('a compiled app of one pool', () => {
    let project;
    beforeAll(async () => {
      project = await bench.generate(bench.project('one-pool', ONE_POOL));
      await project.node(bench.tool('typescript-7/bin/tsc'));
    });

    it("runs with none of poolgen's dependencies on the disk", async () => {
      const bare = bench.apart('bare', { 'package.json': manifest });
      cpSync(project.path('dist'), bare.path('dist'), { recursive: true });
      cpSync(bench.tool('poolgen'), bare.path('node_modules/poolgen'), { recursive: true });
      expect(await bare.node('dist/main.js')).toBe('3\n');
    });

    it('stays under 46 kB, minified and gzipped', async () => {
      const options = { bundle: true, minify: true, platform: 'node', format: 'esm', write: false };
      const { outputFiles } = await build({
        entryPoints: [project.path('dist/main.js')],
        ...options,
      });
      expect(gzipSync(outputFiles[0].contents).length).toBeLessThan(46_000);
    });
  });
}
