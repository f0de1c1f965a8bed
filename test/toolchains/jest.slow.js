// The settings of docs/testing.md, each on the kind of project that it is given for.
import { describe, expect, it } from 'vitest';
import { blocksOf, NEST, nestProject } from './nest-project.js';
import { TOOLS, useWorkbench } from './workbench.js';

const bench = useWorkbench({
  ...NEST,
  '@nestjs/testing': '11.2.14',
  '@types/jest': '30.0.0',
  jest: '30.5.2',
  'node-24': TOOLS['node-24'],
  'ts-jest': '29.4.15',
});
const NODENEXT = JSON.parse(blocksOf('testing.md', 'json')[0]);

/** Jest must pass this many tests, and then end by itself. */
async function expectPassing(project, count, flags = [], node = process.execPath) {
  const jest = [bench.tool('jest/bin/jest.js'), '--json', '--no-watchman', '--testTimeout=120000'];
  const report = JSON.parse(await project.run(node, ...jest, ...flags));
  expect(report).toMatchObject({ numPassedTests: count, numTotalTests: count });
}

const NEST_SPEC = `import { NotFoundException } from '@nestjs/common';
  import { Test } from '@nestjs/testing';
  import { AppModule } from '../src/app.module';
  import { createApp } from '../src/generated/pools/index.js';
  import { ReportsController } from '../src/reports.controller';

  it.each(['thread', 'process', 'inline'] as const)('injects on %s', async (isolation) => {
    const builder = Test.createTestingModule({ imports: [AppModule] });
    if (isolation !== 'thread') builder.overrideProvider('pools').useValue(createApp({ isolation }));
    const app = await (await builder.compile()).init();
    try {
      const controller = app.get(ReportsController);
      expect(await controller.quote('tea')).toBe('3 EUR');
      expect(await controller.quote('threaded')).toBe(isolation === 'thread' ? '1 EUR' : '0 EUR');
      await expect(controller.quote('gold')).rejects.toBeInstanceOf(NotFoundException);
      expect(await controller.quote('broken').catch(({ stack }) => stack)).toContain('src/prices.ts:12:');
    } finally {
      await app.close();
    }
  });`;

it("runs Nest 11's unit and end-to-end configs, with injection inside workers", async () => {
  const project = await nestProject(bench, 'nest');
  const manifest = JSON.parse(project.read('package.json'));
  project.remove('test/app.e2e-spec.ts');
  project.write({
    'package.json': { ...manifest, jest: { ...manifest.jest, ...NODENEXT } },
    'test/jest-e2e.json': { ...JSON.parse(project.read('test/jest-e2e.json')), ...NODENEXT },
    'src/reports.spec.ts': NEST_SPEC,
    'test/reports.e2e-spec.ts': NEST_SPEC,
  });
  await expectPassing(project, 4);
  await expectPassing(
    project,
    3,
    ['--config', 'test/jest-e2e.json'],
    bench.tool('node-24/bin/node'),
  );
});

const SUMS_TEST = `
  test.each(['thread', 'inline'])('adds on %s', async (isolation) => {
    const app = createApp(isolation === 'inline' ? { isolation } : {});
    try {
      const total = await app.clients.sums.add([1, 2], { at: new Date(5) });
      expect(total).toEqual({ sum: 8, isMainThread: isolation === 'inline' });
      await expect(app.clients.sums.add([], { at: new Date(0) })).rejects.toThrow(RangeError);
    } finally {
      await app.stop();
    }
  });`;
const ADD = `{
  if (list.length === 0) throw new RangeError('Nothing to add');
  return { sum: list.reduce((a, b) => a + b, at.getTime()), isMainThread };
}`;

describe('a CommonJS project', () => {
  it.each([
    ['commonjs', {}, { preset: 'ts-jest' }],
    ['nodenext', { isolatedModules: true }, NODENEXT],
    ['node16', {}, NODENEXT],
  ])('in TypeScript with module: %s', async (module, more, jest) => {
    const options = { module, target: 'es2022', strict: true, esModuleInterop: true, ...more };
    const project = bench.project(module, {
      'package.json': { jest },
      'tsconfig.json': { compilerOptions: { ...options, skipLibCheck: true }, include: ['src'] },
      'src/sums.ts': `import { isMainThread } from 'node:worker_threads';
        import { Pool } from 'poolgen';
        @Pool({ size: 1 })
        export class Sums { add(list: number[], { at }: { at: Date }) ${ADD} }`,
      'src/sums.test.ts': `import { createApp } from './generated/pools';${SUMS_TEST}`,
    });
    await expectPassing(await bench.generate(project), 2);
  });

  it('in JavaScript', async () => {
    const project = bench.project('javascript', {
      'package.json': {},
      'poolgen.yaml': 'emit: js\npools: { sums: { worker: ./src/sums.js, size: 1 } }',
      'src/sums.js': `const { isMainThread } = require('node:worker_threads');
        exports.add = function (list, { at }) ${ADD};`,
      'src/sums.test.js': `const { createApp } = require('./generated/pools');${SUMS_TEST}`,
    });
    await expectPassing(await bench.generate(project), 2);
  });
});
