import { expect, it } from 'vitest';
import { Project, STRICTEST, tsconfig } from '../generator/project.js';

it('types $clear and a tasker of no limit, as declared', async () => {
  const project = new Project({
    'tsconfig.json': tsconfig({ ...STRICTEST, noEmit: true }),
    'poolgen.yaml': 'taskers: { io: { limit: Infinity, timeout: 2s }, more: { limit: .inf } }',
    'src/echo.ts': `import { Batcher, Factory, Pool, Scheduler } from 'poolgen';
      @Pool({ name: 'near' }) @Pool({ name: 'far', distributed: true })
      @Factory({ name: 'rooms' }) @Scheduler({ name: 'clock' })
      export class Echo { echo(): void {} }
      @Batcher({ name: 'rows', distinct: true }) export class Rows { onBatch(_: number[]): void {} }`,
    'src/main.ts': `import * as all from './generated/pools/index.js';
      const clients = [all.near, all.far, all.rooms, all.clock, all.rows, all.io];
      export const counts: Promise<number>[] = clients.map((client) => client.$clear());
      export const resized: Promise<void> = all.more.$resize(all.io.$size);`,
  });
  await project.build();
  expect(project.tsc()).toBe('');
});

it('types $map under broadcast as it behaves', async () => {
  const project = new Project({
    'tsconfig.json': tsconfig({ ...STRICTEST, noEmit: true }),
    'src/echo.ts': `import { Pool } from 'poolgen';
      @Pool({ name: 'all', mode: 'broadcast' }) @Pool({ name: 'any' })
      export class Echo { echo<T>(value: T): T { return value; } }`,
    'src/main.ts': `import { all, any } from './generated/pools/index.js';
      export const settled: AsyncIterable<PromiseSettledResult<number>[]> = all.$map.echo([1]);
      export const pinned: AsyncIterable<number> = all.$worker(0).$map.echo([1]);
      export const plain: AsyncIterable<number> = any.$map.echo([1]);`,
  });
  await project.build();
  expect(project.tsc()).toBe('');
});
