import { expect, it } from 'vitest';
import { Project, STRICTEST, tsconfig } from '../generator/project.js';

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
