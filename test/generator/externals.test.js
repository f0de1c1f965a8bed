// What `bundle` leaves out, on packages that are made here. The toolchain suite has the real ones.
import { cpSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { buildSync } from 'esbuild';
import { describe, expect, it } from 'vitest';
import { bundleGenerated } from '../../generator/output/bundle-generated.ts';
import { OUT, Project } from './project.js';

/** The files of an installed package. */
function installed(name, files, manifest = {}, at = `node_modules/${name}`) {
  const all = { 'package.json': JSON.stringify({ name, ...manifest }), ...files };
  return Object.fromEntries(Object.entries(all).map(([file, text]) => [`${at}/${file}`, text]));
}

const READS_DATA = {
  'index.js': `const { readFileSync } = require('fs');
    exports.read = () => readFileSync(__dirname + '/data.txt', 'utf8');`,
  'data.txt': 'from the disk',
};
const ESM_ONLY = { type: 'module', exports: { import: './index.js' } };

/** A project whose one job evaluates `result`. */
function projectOf(head, result, files = {}, bundle = 'true', folder = undefined) {
  const own = {
    'poolgen.yaml': `bundle: ${bundle}`,
    'src/work.ts': `${head}\nimport { Pool } from 'poolgen';
      @Pool({ size: 1 }) export class Work { async run(): Promise<unknown> { return ${result}; } }`,
    'src/main.ts': `import { work } from './generated/pools/index.js';
      work.run().then((result) => console.log(JSON.stringify(result)), (error) => console.log(error.message));`,
  };
  return new Project({ ...own, ...files }, folder);
}

/** Builds, and bundles the app into app.cjs. Its bundler sees the workers' imports too. */
async function deploy(project) {
  const { externals, warnings } = await project.build();
  const [entryPoints, outfile] = [[project.path('src/main.ts')], project.path('app.cjs')];
  buildSync({
    external: ['awaits', 'esm', 'lazy', 'later'],
    entryPoints,
    outfile,
    bundle: true,
    platform: 'node',
    target: 'node20',
    logLevel: 'error',
  });
  return { externals: externals.map(({ name, reason }) => `${name} ${reason}`), warnings };
}

function run(project) {
  const { stdout, stderr } = project.node('app.cjs');
  return stdout.trim() + stderr;
}

function runAlone(project) {
  rmSync(project.path('node_modules'), { recursive: true });
  return run(project);
}

describe('with plain bundle: true', () => {
  it('leaves out each kind of package that needs its own files', async () => {
    const names = ['asset', 'awaits', 'json', 'located', 'platform', 'threaded'];
    const project = projectOf(
      names.map((name) => `import { read as ${name} } from '${name}';`).join(''),
      `Promise.all([${names.map((name) => `${name}()`)}])`,
      {
        ...installed('asset', READS_DATA),
        ...installed(
          'awaits',
          { 'index.js': 'const n = await 1; export const read = () => n;' },
          ESM_ONLY,
        ),
        ...installed(
          'json',
          {
            'index.js': `import { createRequire } from 'module'; const require = createRequire(import.meta.url);
            export const read = () => require('./data.json');`,
            'data.json': '2',
          },
          ESM_ONLY,
        ),
        ...installed(
          'located',
          {
            'index.js': `import { readFileSync } from 'fs';
            export const read = () => readFileSync(new URL('./code.wasm', import.meta.url)).length;`,
            'code.wasm': 'abc',
          },
          ESM_ONLY,
        ),
        ...installed(
          'platform',
          {
            'index.js': "exports.read = () => require('platform-' + 'any'.slice(0));",
          },
          { optionalDependencies: { 'platform-darwin': '1', 'platform-linux': '1' } },
        ),
        ...installed('platform-any', { 'index.js': 'module.exports = 4;' }),
        ...installed('threaded', {
          'index.js': `const { Worker, workerData, parentPort } = require('worker_threads');
            if (workerData === 'go') parentPort.postMessage(5);
            exports.read = () => new Promise((done) => new Worker(__filename, { workerData: 'go' }).once('message', done));`,
        }),
      },
    );
    expect(await deploy(project)).toEqual({
      externals: [
        'asset uses its own data.txt',
        expect.stringMatching(/^awaits cannot be bundled: Top-level await/),
        'json loads ./data.json by a require of its own',
        'located uses its own code.wasm',
        'platform has a binary for each platform',
        'threaded uses its own files',
      ],
      warnings: [],
    });
    expect(run(project)).toBe('["from the disk",1,2,3,4,5]');
    expect(runAlone(project)).toMatch(
      /need the package awaits, which is not installed.*npm install awaits/,
    );
  });

  it('leaves out the direct dependency that leads to one, in the layout of pnpm', async () => {
    const store = 'node_modules/.pnpm/outer@1/node_modules';
    const project = projectOf("import { read } from 'outer';", 'read()', {
      ...installed(
        'outer',
        { 'index.js': "module.exports = require('inner');" },
        {},
        `${store}/outer`,
      ),
      ...installed('inner', READS_DATA, {}, `${store}/inner`),
    });
    symlinkSync(project.path(`${store}/outer`), project.path('node_modules/outer'), 'junction');
    expect((await deploy(project)).externals).toEqual([
      'outer imports inner, which uses its own data.txt',
    ]);
    expect(run(project)).toBe('"from the disk"');
  });

  it('takes server-only for an empty module', async () => {
    const project = projectOf(
      "import 'server-only';",
      '1',
      installed('server-only', { 'index.js': 'throw 0;' }),
    );
    await deploy(project);
    expect(runAlone(project)).toBe('1');
  });

  it('warns of what it cannot decide, and names the option', async () => {
    const project = projectOf(
      "import { load } from 'plugins'; import { here } from './here.js';",
      '[load, here]',
      {
        ...installed('plugins', { 'index.js': 'exports.load = (name) => require(name);' }),
        'src/here.ts': "\nexport const here = new URL('./data.txt', import.meta.url);",
      },
    );
    const fix = expect.stringContaining('bundle.external');
    expect((await project.build()).warnings).toMatchObject([
      {
        file: 'src/here.ts',
        line: 2,
        cause: expect.stringContaining('place of its own file'),
        fix,
      },
      {
        file: 'src/work.ts',
        line: 1,
        cause: expect.stringMatching(/^plugins loads a module by a computed name/),
        fix,
      },
    ]);
  });
});

describe('an app that needs no file but its own', () => {
  it('embeds packages that only ship or mention such things', async () => {
    const project = projectOf(
      "import { a } from 'mentions'; import { b } from 'shaken';",
      'a + b',
      {
        ...installed('mentions', {
          'index.js':
            "// require(x)\nexports.a = 1; exports.dir = __dirname; exports.hint = 'require(name)';",
          'unused.wasm': '',
        }),
        ...installed(
          'shaken',
          {
            'index.js': `import { readFileSync } from 'fs'; export const b = 2;
          export const unused = () => readFileSync(new URL('./code.wasm', import.meta.url));`,
            'code.wasm': '',
          },
          ESM_ONLY,
        ),
      },
    );
    expect(await deploy(project)).toEqual({ externals: [], warnings: [] });
    expect(runAlone(project)).toBe('3');
  });

  it('embeds a package with megabytes of inlined wasm', async () => {
    const code = `exports.size = '${'A'.repeat(9e6)}'.length; exports.dir = __dirname;`;
    const project = projectOf(
      "import { size } from 'big';",
      'size',
      installed('big', { 'index.js': code }),
    );
    expect(await project.build()).toMatchObject({ externals: [], warnings: [] });
  });

  it('falls back on an embedded copy of a package whose addon is optional', async () => {
    const project = projectOf("import { kind } from 'either';", 'kind', {
      ...installed('either', {
        'index.js': "try { exports.kind = require('fast'); } catch { exports.kind = 'plain'; }",
      }),
      ...installed('fast', { 'index.js': "module.exports = require('bindings')(__dirname);" }),
      ...installed('bindings', {
        'index.js': "module.exports = (dir) => require(dir + '/addon');",
      }),
      'node_modules/fast/addon.js': "module.exports = 'native';",
    });
    await deploy(project);
    expect(run(project)).toBe('"native"');
    expect(runAlone(project)).toBe('"plain"');
  });

  it.each([
    ['true', /^"function".*PoolgenWarning: asset is not installed.*bundle\.include/],
    ['{ include: [asset] }', /^"function"$/],
  ])(
    'runs a package without the files that it never reads, with bundle: %s',
    async (bundle, output) => {
      const project = projectOf(
        "import { read } from 'asset';",
        'typeof read',
        installed('asset', READS_DATA),
        bundle,
      );
      await deploy(project);
      expect(runAlone(project)).toMatch(output);
    },
  );
});

describe('bundle.external', () => {
  const module = (value) => ({
    'index.js': `export default await ${value}; export const named = ${value};`,
  });
  const everyWay = (folder) =>
    projectOf(
      "import esm, { named } from 'esm'; import cjs, { part } from 'cjs'; import { via } from 'embedded';",
      "[esm, named, cjs.part, part, via, (await import('lazy')).default, (await import('./later.js')).later]",
      {
        ...installed('esm', module(1), ESM_ONLY),
        ...installed('lazy', module(3), ESM_ONLY),
        ...installed('later', module(4), ESM_ONLY),
        ...installed('cjs', { 'index.js': "Object.assign(exports, { part: 'MARK'.length / 2 });" }),
        ...installed('embedded', { 'index.js': "exports.via = require('cjs').part;" }),
        'src/later.ts': "export { named as later } from 'later';",
      },
      '{ external: [esm, cjs, lazy, later] }',
      folder,
    );

  it('loads CommonJS and ES modules, however they are imported', async () => {
    const project = everyWay();
    await deploy(project);
    expect(project.output()['host.bundle.ts']).not.toContain('MARK');
    expect(run(project)).toBe('[1,1,2,2,2,3,4]');
  });

  it('gives the same bytes in any folder', async () => {
    expect(await everyWay('deeper/down').generate()).toEqual(await everyWay().generate());
  });

  it('loads an ES module that a values module imports, before the host starts', async () => {
    const project = projectOf(
      "import { Money } from 'money';",
      'new Money(7)',
      {
        ...installed(
          'money',
          {
            'index.js':
              'export class Money { #n; constructor(n) { this.#n = n; } toJSON() { return this.#n; } }',
          },
          { type: 'module', main: 'index.js' },
        ),
        'src/values.ts': `import { defineValue } from 'poolgen'; import { Money } from 'money';
          export const money = defineValue(Money, { encode: (m: any) => m.toJSON(), decode: (n) => new Money(n) });`,
      },
      '{ external: [money] }\nvalues: [./src/values.ts]',
    );
    await deploy(project);
    expect(run(project)).toBe('7');
  });

  it('leaves out the importer of a package that the project does not depend on', async () => {
    const files = {
      ...installed('outer', { 'index.js': "module.exports = require('inner');" }),
      ...installed('inner', READS_DATA, {}, 'node_modules/outer/node_modules/inner'),
    };
    const project = projectOf(
      "import { read } from 'outer';",
      'read()',
      files,
      '{ external: [inner] }',
    );
    expect((await deploy(project)).externals).toEqual([
      'outer imports inner, which is under bundle.external',
    ]);
    expect(run(project)).toBe('"from the disk"');
  });

  it('refuses what is no installed package', async () => {
    const project = projectOf(
      '',
      '1',
      installed('both', {}),
      '{ external: [absent, ./path, both], include: [both] }',
    );
    expect((await project.failure()).diagnostics.map(({ cause }) => cause)).toEqual([
      'absent is under bundle.external, and is not installed.',
      './path is not the name of a package.',
      'both is under both bundle.external and bundle.include.',
      'both is under both bundle.external and bundle.include.',
    ]);
  });

  it('looks in the declaring package, and never in the working folder', async () => {
    const files = {
      ...installed('asset', READS_DATA),
      'package.json': '{ "name": "lib", "type": "module" }',
    };
    const library = projectOf(
      "import { read } from 'asset';",
      'read()',
      files,
      '{ external: [asset] }',
    );
    await deploy(library);
    const app = new Project();
    cpSync(library.path('app.cjs'), app.path('app.cjs'));
    expect(library.node(app.path('app.cjs')).stdout).toContain('need the package asset');
    mkdirSync(app.path('node_modules/.pnpm/node_modules'), { recursive: true });
    symlinkSync(library.cwd, app.path('node_modules/.pnpm/node_modules/lib'), 'junction');
    expect(run(app)).toBe('"from the disk"');
  });
});

describe('a linked package with a dependency that needs its files', () => {
  function workspace(main) {
    const project = projectOf("import { read } from 'linked';", 'read()', {
      ...installed(
        'linked',
        { [main]: "export { read } from 'asset';" },
        { type: 'module', main },
        '../linked',
      ),
      ...installed('asset', READS_DATA, {}, '../linked/node_modules/asset'),
    });
    symlinkSync(project.path('../linked'), project.path('node_modules/linked'), 'junction');
    return project;
  }

  it('is left out if it is JavaScript', async () => {
    const project = workspace('index.js');
    expect((await deploy(project)).externals).toEqual([
      'linked imports asset, which uses its own data.txt',
    ]);
    expect(run(project)).toBe('"from the disk"');
  });

  it('is embedded if it is TypeScript, and the project must have that dependency', async () => {
    const project = workspace('index.ts');
    expect((await deploy(project)).warnings).toMatchObject([
      { file: '../linked/index.ts', fix: expect.stringMatching(/^Add asset to/) },
    ]);
    symlinkSync(
      project.path('../linked/node_modules/asset'),
      project.path('node_modules/asset'),
      'junction',
    );
    expect(await deploy(project)).toEqual({
      externals: ['asset uses its own data.txt'],
      warnings: [],
    });
    expect(run(project)).toBe('"from the disk"');
  });
});

it('bundles the generated files on disk as the build does', async () => {
  const head = "import { read } from 'asset'; import { app } from './generated/pools/index.js';";
  const project = projectOf(
    head,
    '[read(), typeof app]',
    installed('asset', READS_DATA),
    '{ external: [asset] }',
  );
  await project.build();
  const { source, packages, metafile } = await bundleGenerated({ out: project.path(OUT) });
  expect(packages).toEqual([{ name: 'asset', reason: 'is under bundle.external' }]);
  expect(metafile.inputs).toHaveProperty(['src/work.ts']);
  // It does not hold the embedded copy as well.
  expect(source.match(/sourceMappingURL=data/g)).toHaveLength(1);
});
