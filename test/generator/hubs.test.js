import { expect, test } from 'vitest';
import { Project } from './project.js';

const classOf = (name, body) => `export class ${name} {
  /** @param {number} by */
  step(by) { return ${body}; }
}`;

test('several classes of plain JavaScript run from an embedded bundle', async () => {
  const project = new Project({
    'tsconfig.json': null,
    'poolgen.yaml': `emit: js
bundle: true
factories:
  hub:
    workers: [./src/up.js#Up, ./src/down.js#Down, ./src/twice.js]
    isolation: process
    hosts: 1
`,
    'src/up.js': classOf('Up', 'by'),
    'src/down.js': classOf('Down', '-by'),
    'src/twice.js': 'export const step = (by) => 2 * by;',
    'main.js': `import { app, hub } from './src/generated/pools/index.js';
      const each = await Promise.all(['Up', 'Down', 'twice'].map((of) => hub.of(of).for('k').step(1)));
      const all = await hub.group('default').$all.step(2);
      console.log(JSON.stringify([each, all.map(({ value }) => value)]));
      await app.stop();`,
  });
  await project.build();
  project.write({ 'src/up.js': null, 'src/down.js': null, 'src/twice.js': null });
  expect(project.outcomeOf('main.js')).toEqual([
    [1, -1, 2],
    [2, -2, 4],
  ]);
});

test('defaults make no factory distributed, and contradict none that is', async () => {
  const project = new Project({
    'poolgen.yaml': `defaults: { distributed: true, concurrency: 4, queue: { order: lifo } }
factories:
  near: { worker: ./src/up.ts#Up }
  far: { worker: ./src/up.ts#Up, distributed: true }
`,
    'src/up.ts': 'export class Up { step(): void {} }',
  });
  const output = await project.generate();
  expect(output['near.client.ts']).toContain('= FactoryClient<NearJobs, void>');
  expect(output['far.client.ts']).toContain('= DistributedFactoryClient<FarJobs, void>');
  expect(output['supervisor.ts'].match(/concurrency|lifo/g)).toEqual(['concurrency', 'lifo']);
});
