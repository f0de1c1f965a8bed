// Output that no longer fits its sources is never silent.
import { describe, expect, it } from 'vitest';
import { findStale } from '../../generator/stale/find.ts';
import { EMITTING, OUT, Project, STRICTEST, tsconfig } from './project.js';

const FILES = {
  'tsconfig.json': tsconfig({ ...STRICTEST, ...EMITTING, noUnusedParameters: false }),
  'poolgen.yaml': 'pools:\n  tasks: { worker: ./src/tasks.ts, size: 1 }\n',
  'src/limits.ts': 'export const SIZE = 1;\n',
  'src/tasks.ts': `export function add(a: number, b: number) {
  return a + b;
}
export const negate = (n: number): number => -n;
`,
  'src/prices.ts': `import { Batcher, Factory, Job, Pool, type JobContext, type WorkerContext } from 'poolgen';
import { SIZE } from './limits.js';

@Pool({ size: SIZE, retry: { attempts: 2 } })
export class Prices {
  @Job({ timeout: '5s' })
  gross(net: number): number {
    return net * 1.2;
  }

  label(prefix = 'a', job: JobContext, ...tags: string[]) {
    return prefix + job.id + tags.join();
  }

  find(id: number): number;
  find(id: string, exact: boolean): string;
  find(id: unknown, exact?: unknown): unknown {
    return id;
  }

  first<T extends { id: number }>(items: T[]): T[] {
    return items.slice(0, 1);
  }

  async *pages(count: number) {
    yield count;
  }
}

@Batcher()
export class Loads {
  onBatch(keys: bigint[]) {
    return keys;
  }
}

@Factory()
export class Rooms {
  onInit(context: WorkerContext<Date>) {}
}
`,
};

/** Makes one edit at a time to a built project, and returns what `look` finds after each. */
async function afterEach(edits, look) {
  const project = new Project(FILES);
  await project.build();
  return edits.map(([from, to]) => {
    const [file, text] = Object.entries(FILES).find(([, each]) => each.includes(from));
    project.write({ [file]: text.replace(from, to) });
    const found = look(project);
    project.write({ [file]: text });
    return [to, found];
  });
}

const SIGNATURES = [
  ['): number {\n    return net * 1.2', '): string {\n    return String(net)'],
  ['gross(net: number)', 'gross(net: number, rate = 1.2)'],
  ['gross(net: number)', 'gross(net: number = 1)'],
  ['...tags: string[]', '...tags: number[]'],
  ['find(id: number): number', 'find(id: number): boolean'],
  ['T extends { id: number }', 'T extends { id: string }'],
  ['keys: bigint[]', 'keys: string[]'],
  ['add(a: number, b: number)', 'add(a: number, b: number, c?: number)'],
  ['(n: number): number', '(n: number | 1n): number | bigint'],
];

describe('tsc', () => {
  it('fails after a signature has changed, and names the remedy', async () => {
    const inferred = [
      ['yield count', 'yield String(count)'],
      ['WorkerContext<Date>', 'WorkerContext<string>'],
    ];
    const edits = [...SIGNATURES, ...inferred];
    const found = await afterEach(edits, (project) => project.tsc('--noEmit'));
    expect(found).toEqual(
      edits.map(([, to]) => [to, expect.stringContaining('has changed. Run poolgen build')]),
    );
  });

  it('passes after a body has', async () => {
    const found = await afterEach([['* 1.2', '* 1.5']], (project) => project.tsc('--noEmit'));
    expect(found).toEqual([['* 1.5', '']]);
  });
});

describe('the record of the sources', () => {
  const look = (project) => findStale(project.path(OUT));

  it('shows a change to any part of a declaration', async () => {
    const edits = [
      ...SIGNATURES,
      ['attempts: 2', 'attempts: 3'],
      ["'5s'", "'50s'"],
      ["  @Job({ timeout: '5s' })\n", ''],
      ['  label(', "  @Job({ priority: 'high' })\n  label("],
      ['  label(', '  added(n: number): number {\n    return n;\n  }\n  label('],
      ['SIZE = 1', 'SIZE = 10'],
      ['SIZE = 1', 'SIZE = 1 + 1'],
      ['export const negate', 'export const added = async () => 1;\nexport const negate'],
      ['export function add', 'function add'],
      ['size: 1 }', 'size: 2 }'],
      ['size: 1 }', 'size: ['],
    ];
    const found = await afterEach(edits, look);
    expect(found).toEqual(
      edits.map(([, to]) => [to, expect.stringMatching(/\.(ts|yaml) has changed$/)]),
    );
  });

  it('ignores bodies, helpers, comments and layout', async () => {
    const edits = [
      [
        'return net * 1.2;',
        'if (net) {\n      const o = {\n        f(x) {\n}};\n    }\n    return "}";',
      ],
      ['=> -n', '=> 0 - n'],
      ['return a + b;', 'return Math.max(a, b);'],
      ['import { SIZE }', "import 'node:os';\nimport { SIZE }"],
      ['  label(', '  private helper(): void {}\n  onStop() {}\n  // A remark.\n  label('],
      ['export const negate', 'export const LIMIT = 3;\nfunction helper() {}\nexport const negate'],
      ["@Job({ timeout: '5s' })\n", '@Job({\r\n    timeout: "5s",\r\n  })\r\n'],
      ['{ worker: ./src/tasks.ts, size: 1 }', '# Sums.\n    worker: ./src/tasks.ts\n    size: 1'],
    ];
    expect(await afterEach(edits, look)).toEqual(edits.map(([, to]) => [to, undefined]));
  });
});

it('passes on an argument that a method has gained since the build', async () => {
  const project = new Project({
    ...FILES,
    'src/main.ts': `import { prices, tasks } from './generated/pools/index.js';
      console.log(JSON.stringify([await prices.gross(100, 2), await tasks.add(1, 2, 4)]));`,
  });
  await project.build();
  project.write({
    'src/prices.ts': FILES['src/prices.ts']
      .replace('net: number', 'net: number, rate = 1')
      .replace('1.2', 'rate'),
    'src/tasks.ts': FILES['src/tasks.ts']
      .replace('b: number', 'b: number, c = 0')
      .replace('+ b', '+ b + c'),
  });
  project.tsc('--noCheck');
  expect(project.outcomeOf('dist/main.js')).toEqual([200, 7]);
});
