import { expect, it } from 'vitest';
import { EMITTING, Project, tsconfig } from './project.js';

it('compares instances of value classes by what they encode to, inline too', async () => {
  const project = new Project({
    'tsconfig.json': tsconfig(EMITTING),
    'poolgen.yaml': 'values: [./src/id.ts]',
    'src/id.ts': `import { defineValue } from 'poolgen';
      export class Id { #n: number; constructor(n: number) { this.#n = n; } get n() { return this.#n; } }
      export const id = defineValue(Id, { encode: ({ n }) => n, decode: (n) => new Id(n) });`,
    'src/rows.ts': `import { Batcher } from 'poolgen';
      import type { Id } from './id.js';
      @Batcher({ name: 'near', distinct: true })
      @Batcher({ name: 'far', distinct: true, isolation: 'thread' })
      export class Rows { onBatch(rows: { id: Id }[]): string { return rows.map(({ id }) => id.n).join(); } }`,
    'src/main.ts': `import { far, near } from './generated/pools/index.js';
      import { Id } from './id.js';
      for (const rows of [near, far]) {
        console.log(...(await Promise.all([1, 2, 1].map((n) => rows.push({ id: new Id(n) })))));
      }`,
  });
  await project.build();
  expect(project.tsc()).toBe('');
  expect(project.node('dist/main.js').stdout).toBe('1,2 1,2 1,2\n'.repeat(2));
});
