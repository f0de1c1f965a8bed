import { describe, expect, it } from 'vitest';
import { Project, tsconfig } from './project.js';

/** Builds, and evaluates the options of each definition in the supervisor tree. */
async function optionsOf(files) {
  const { 'supervisor.ts': text } = await new Project(files).generate();
  const definitions = text.matchAll(/name: '(\w+)',[^]*?options: (\{[^]*?\}),\n\}\);/g);
  const evaluate = (code) => new Function('lazy', `return ${code}`)(String);
  return Object.fromEntries([...definitions].map(([, name, code]) => [name, evaluate(code)]));
}

describe('decorators', () => {
  it('are recognised by what they are, not by how they are spelled', async () => {
    const options = await optionsOf({
      'tsconfig.json': tsconfig({ paths: { '@kit': ['./src/kit.ts'] } }),
      'src/kit.ts': `import { Pool } from 'poolgen';
        export { Pool as Threads } from 'poolgen';
        export const Big = Pool({ size: 8 });`,
      'src/work.ts': `import * as poolgen from 'poolgen';
        import { Big, Threads } from '@kit';
        const { Worker: Taken } = poolgen;
        const Pool = (_: object) => (_class: unknown) => {};
        @poolgen.Pool({ size: 1 }) export class Spaced {}
        @Threads({ size: 2 }) export class Renamed {}
        @Big export class Preset {}
        @Taken export class Destructured {}
        @Pool({ size: 3 }) export class Impostor {}
        @Threads class HTTPLater {}
        export { HTTPLater as Other };`,
    });
    expect(options).toEqual({
      spaced: { size: 1 },
      renamed: { size: 2 },
      preset: { size: 8 },
      destructured: {},
      httpLater: {},
    });
  });

  it('take constants in every form', async () => {
    const { work } = await optionsOf({
      'tsconfig.json': tsconfig({ resolveJsonModule: true }),
      'src/limits.json': '{ "depth": -3 }',
      'src/shared.ts': `export const SECOND = 1000;
        export const base = Object.freeze({ size: 1, retry: { attempts: 2 } } as const);
        export const mixed = { good: 'yes', bad: Math.random() };
        export enum Level { High = 'high' }
        export class Limits { static readonly heap = 2 ** 6; }
        export function pick(): number { return 0; }
        export default ['EIO'];`,
      'src/work.ts': `import { Pool } from 'poolgen';
        import codes, * as shared from './shared.js';
        import { base, Level, Limits, mixed, pick, SECOND } from './shared.js';
        import limits from './limits.json' with { type: 'json' };
        const { retry: { attempts }, missing = 7 } = base as typeof base & { missing?: number };
        const size = attempts > 1 ? 3 : 1;
        @Pool({
          ...base,
          size,
          ['timeout']: \`\${5 * 2}s\`,
          hibernateAfter: 60 * shared.SECOND + SECOND,
          priority: Level.High,
          maxHeapMb: Limits.heap,
          mode: pick,
          args: [mixed.good, limits.depth, missing, null, 2n, [...codes, 'EBUSY'], base['size']],
        })
        export class Work {}`,
    });
    expect(work).toEqual({
      size: 3,
      retry: { attempts: 2 },
      timeout: 10_000,
      hibernateAfter: 61_000,
      priority: 'high',
      maxHeapMb: 64,
      mode: "() => import('../../shared.js').then((m) => m.pick)",
      args: ['yes', -3, 7, null, 2n, ['EIO', 'EBUSY'], 1],
    });
  });

  it('refuse constants that are defined by each other', async () => {
    const source = `import { Pool } from 'poolgen';
      const a: number = b + 1, b: number = a + 1;
      @Pool({ size: a }) export class Work {}`;
    const { message } = await new Project({ 'src/work.ts': source }).failure();
    expect(message).toContain('a is not a constant');
  });

  it('say that poolgen is missing, rather than find nothing', async () => {
    const project = new Project({ 'src/work.ts': "import { Pool } from 'poolgen';" });
    project.write({ 'node_modules/poolgen': null });
    expect((await project.failure()).message).toContain('npm install poolgen');
  });
});

describe('precedence', () => {
  const source = `import { Job, Pool, Worker } from 'poolgen';
    @Pool({ name: 'work', size: 2, timeout: 20 })
    @Pool({ name: 'spare' })
    @Worker({ retry: { backoff: 2 }, timeout: 2, grace: 2 })
    export class Work {
      @Job({ timeout: 200, grace: 200 }) run(): void {}
    }`;

  it('goes from defaults to decorators to YAML, key by key', async () => {
    const options = await optionsOf({
      'src/work.ts': source,
      'poolgen.yaml': `defaults: { size: 1, retry: { attempts: 5, backoff: 1 }, maxWait: 1 }
pools:
  work: { size: 3, grace: 3 }
  other: { worker: ./src/work.ts#Work }`,
    });
    const retry = { attempts: 5, backoff: 2 };
    const ofClass = { size: 1, retry, timeout: 2, grace: 2 };
    expect(options).toEqual({
      work: { size: 3, retry, timeout: 20, grace: 3, jobs: { run: { timeout: 200, grace: 3 } } },
      other: { ...ofClass, jobs: { run: { timeout: 200, grace: 200 } } },
      spare: { ...ofClass, jobs: { run: { timeout: 200, grace: 200 } } },
    });
  });

  it('orders YAML as written, then decorators by path and position', async () => {
    const pool = (name) => `@Pool() export class ${name} {}\n`;
    const head = "import { Pool, Worker } from 'poolgen';\n";
    const { declarations } = await new Project({
      'src/b.ts': head + pool('Z') + pool('Y') + '@Worker export class Log { onBatch(a: 1[]) {} }',
      'src/a.ts': head + pool('X') + pool('W'),
      'poolgen.yaml': 'taskers: { b: , 2: , 1: }\npools: { y: }\nbatchers: { log: }',
    }).build();
    expect(declarations.map(({ kind, name }) => `${kind} ${name}`).join(', ')).toBe(
      'tasker b, tasker 2, tasker 1, pool y, batcher log, pool x, pool w, pool z',
    );
  });
});

it('knows which workers load the generated index', async () => {
  const worker = (name, line) =>
    `import { Pool } from 'poolgen';\n${line}\n@Pool() export class ${name} {}`;
  const { 'supervisor.ts': text } = await new Project({
    'src/helper.ts': "export { app } from './generated/pools/index.js';",
    'src/a.ts': worker('Indirect', "import './helper.js';"),
    'src/b.ts': worker('Dynamic', "export const load = () => import('./helper.js');"),
    'src/c.ts': worker('TypesOnly', "import type { app } from './helper.js';"),
    'src/d.ts': worker('Alone', ''),
  }).generate();
  const users = text.split('\n\n').filter((definition) => definition.includes('usesClients: true'));
  expect(users.map((definition) => /const (\w+)/.exec(definition)[1])).toEqual([
    'indirect',
    'dynamic',
  ]);
});

it.each(['thread', 'process', 'inline'])(
  'marks each onBatch that can only return an array: %s',
  async (isolation) => {
    const arrays = [
      ...['number[]', 'Promise<readonly string[]>', 'number[] | Promise<string[]>', 'unknown[]'],
      ...['[number, number]', 'Rows', 'Page<number>', 'T[]', 'L'],
      ...(isolation === 'inline' ? ['(() => void)[]'] : []),
    ];
    const others = ['number[] | undefined', 'Promise<number[] | null>', 'void', 'unknown', 'any'];
    others.push('never', 'T', 'string', 'Uint8Array', 'Set<number>');
    const results = [...arrays, ...others];
    const batcher = (result, i) => `
      @Batcher({ name: 'b${i}', isolation: '${isolation}' })
      export class B${i} {
        onBatch<T, L extends T[]>(items: T[]): ${result} { throw items; }
      }`;
    const output = await new Project({
      'tsconfig.json': tsconfig({ strict: true }),
      'src/a.ts': `
        import { Batcher, Pool } from 'poolgen';
        export interface Rows extends Array<number> {}
        export interface Page<T> extends ReadonlyArray<T> {}
        @Pool({ name: 'plain' }) export class Plain { list(): number[] { return []; } }
        ${results.map(batcher).join('')}`,
    }).generate();
    const isMarked = (name) => output[`${name}.codec.ts`].includes('returnsArray: true');
    expect(results.filter((_, i) => isMarked(`b${i}`))).toEqual(arrays);
    expect(isMarked('plain')).toBe(false);
  },
);
