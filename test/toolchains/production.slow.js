// An app that builds with `poolgen` and is deployed with `poolgen-runtime` alone.
import { cpSync, readdirSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { appFiles, COMMONJS, ESM, expectRuns } from './tour.js';
import { TOOLS, useWorkbench } from './workbench.js';

const bench = useWorkbench({ 'typescript-7': TOOLS['typescript-7'] });

/** Installed in full, as on a developer's machine. */
let project;

beforeAll(async () => {
  project = bench.apart('development', {
    'package.json': {
      name: 'shop',
      dependencies: { 'poolgen-runtime': `file:${bench.runtimeTarball}` },
      devDependencies: { poolgen: `file:${bench.tarball}`, '@types/node': TOOLS['@types/node'] },
    },
  });
  await project.install();
});

/** Replaces the project's sources, generates its code and compiles it. */
async function compile({ 'package.json': kind, ...files }) {
  project.write({ 'src/old': '', 'dist/old': '', 'poolgen.yaml': '' });
  for (const folder of ['src', 'dist']) project.remove(folder);
  project.write({
    ...files,
    'package.json': { ...JSON.parse(project.read('package.json')), ...kind },
  });
  await project.run('npx', '--no', 'poolgen', 'build');
  await project.node(bench.tool('typescript-7/bin/tsc'), '--skipLibCheck', 'false');
}

it.each([ESM, COMMONJS])(
  'runs every kind from an install of under 3 MB, as $type',
  async (kind) => {
    const files = appFiles(kind);
    for (const file of Object.keys(files).filter((name) => name.endsWith('.ts'))) {
      files[file] = files[file].replaceAll("from 'poolgen'", "from 'poolgen-runtime'");
    }
    await compile(files);

    const server = bench.apart(`production-${kind.type}`);
    for (const file of ['package.json', 'package-lock.json', 'dist']) {
      cpSync(project.path(file), server.path(file), { recursive: true });
    }
    await server.install('--omit=dev');
    const packages = readdirSync(server.path('node_modules'), { recursive: true }).filter((file) =>
      /^(@[^/]+\/)?[^/]+\/package\.json$/.test(file),
    );
    expect(packages).toEqual(['poolgen-runtime/package.json']);
    const kibibytes = parseInt(await server.run('du', '-sk', 'node_modules'));
    expect(kibibytes * 1024).toBeLessThan(3_000_000);
    await expectRuns(server, process.execPath, 'dist/main.js');
  },
);

describe('with both packages loaded', () => {
  const { 'package.json': manifest, 'tsconfig.json': tsconfig } = appFiles(ESM);
  const BOTH = {
    'package.json': manifest,
    'tsconfig.json': tsconfig,
    'poolgen.yaml': 'values: [./src/values.ts]',
    'src/values.ts': `import { defineValue } from 'poolgen';
      export class Cents {
        readonly #amount: number;
        constructor(amount: number) { this.#amount = amount; }
        get amount() { return this.#amount; }
      }
      export const cents = defineValue(Cents, { encode: (c) => c.amount, decode: (n) => new Cents(n) });`,
    'src/work.ts': `import { Pool, PoolgenError, transfer, type JobContext } from 'poolgen';
      import { Cents } from './values.js';
      @Pool({ size: 1 }) export class Work {
        private sent = new ArrayBuffer(0);
        echo(buffer: ArrayBuffer) { return transfer((this.sent = buffer)); }
        kept(job: JobContext) { return [this.sent.byteLength, job.attempt]; }
        double(cents: Cents) { return new Cents(cents.amount * 2); }
        refuse(): void { throw new PoolgenError('POOLGEN_REMOVED', 'no'); }
      }`,
    'src/main.ts': `import { createTasker, PoolgenError, transfer } from 'poolgen';
      import { serveDashboard } from 'poolgen/dashboard';
      import { app, work } from './generated/pools/index.js';
      import { Cents } from './values.js';
      const codeOf = (call: Promise<unknown>) => call.catch((error) => error instanceof PoolgenError && error.code);
      const dashboard = await serveDashboard(app);
      const buffer = new ArrayBuffer(8);
      const report = {
        moved: [(await work.echo(transfer(buffer))).byteLength, buffer.byteLength, await work.kept()],
        value: (await createTasker().run(() => work.double(new Cents(2)))).amount,
        thrown: await codeOf(work.refuse()),
        metrics: await (await fetch(dashboard.url + '/metrics')).text(),
        stopped: await app.stop().then(() => codeOf(work.kept())),
      };
      await dashboard.close();
      console.log(JSON.stringify(report));`,
  };

  it('takes what one exports with code that is generated for the other', async () => {
    await compile(BOTH);
    expect(project.read('src/generated/pools/index.ts')).toContain(
      "'poolgen-runtime/runtime/core'",
    );
    expect(JSON.parse(await project.node('dist/main.js'))).toEqual({
      moved: [8, 0, [0, 1]],
      value: 4,
      thrown: 'POOLGEN_REMOVED',
      metrics: expect.stringContaining('name="work"'),
      stopped: 'POOLGEN_STOPPED',
    });
  });

  it('refuses to build for another version of the runtime', async () => {
    const file = 'node_modules/poolgen-runtime/package.json';
    const installed = JSON.parse(project.read(file));
    project.write({ [file]: { ...installed, version: '0.0.9' } });
    await expect(compile(BOTH)).rejects.toThrow(
      `poolgen is at version ${installed.version}, and poolgen-runtime at 0.0.9.`,
    );
  });
});
