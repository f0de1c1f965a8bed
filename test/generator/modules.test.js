// Workers that are modules of functions.
import { describe, expect, it } from 'vitest';
import { EMITTING, Project, STRICTEST, tsconfig } from './project.js';

const TASKS = `import type { JobContext, WorkerContext } from 'poolgen';
export { twice as double } from './more.js';
export const LIMIT = 3;
export class Helper {}
let [greeting, total] = ['', 0];
export function onInit({ args }: WorkerContext<string>) { greeting = args; }
export function onHibernate() { return total; }
export function onWake(saved: number) { total = saved; }
export default function greet(name: string) { return greeting + name; }
/** Adds to the total. */
export const add = async (n: number, job: JobContext) => (total += n * job.attempt);
export function pick(a: string): string;
export function pick(a: number, b: number): number;
export function pick(a: unknown, b?: unknown) { return b ?? a; }
export function first<T>(items: T[]): T | undefined { return items[0]; }
export async function* count(to: number) { for (let n = 1; n <= to; n++) yield n; }
export function internal(): void {}`;

const MAIN = `import { once } from 'node:events';
import { app, tasks } from './generated/pools/index.js';
void (async () => {
  const alive = setInterval(() => {}, 1000);
  const asleep = once(app, 'hibernate');
  const seen: unknown[] = [await tasks.add(2)];
  await asleep;
  seen.push(await tasks.add(3), await tasks.default('you'), await tasks.double(4));
  seen.push(await tasks.pick(1, 2), await tasks.first(['A']));
  for await (const n of tasks.count(2)) seen.push(n);
  // @ts-expect-error Hooks, classes, constants and what is excluded are no jobs.
  seen.push([tasks.onInit, tasks.Helper, tasks.LIMIT, tasks.internal].filter(Boolean).length);
  console.log(JSON.stringify(seen));
  clearInterval(alive);
})();`;

it.each([
  ['thread', 'module'],
  ['process', 'commonjs'],
  ['inline', 'module'],
])('runs the exports of a module as jobs and hooks: %s, %s', async (isolation, type) => {
  const project = new Project({
    'package.json': JSON.stringify({ type }),
    'tsconfig.json': tsconfig({ ...STRICTEST, ...EMITTING, verbatimModuleSyntax: false }),
    'poolgen.yaml': `pools:
      tasks: { worker: ./src/tasks.ts, size: 1, isolation: ${isolation}, args: 'hello ',
        hibernateAfter: 1ms, exclude: [internal] }`,
    'src/tasks.ts': TASKS,
    'src/more.ts': 'export const twice = (n: number) => 2 * n;',
    'src/main.ts': MAIN,
  });
  expect(await project.compileAndRun()).toEqual([2, 5, 'hello you', 8, 2, 'A', 1, 2, 0]);
  expect(project.output()['tasks.client.ts']).toContain('/** Adds to the total. */');
});

it('runs a module as a batcher, a scheduler and a factory, bundled', async () => {
  const project = new Project({
    'tsconfig.json': tsconfig(EMITTING),
    'poolgen.yaml': `
      bundle: true
      batchers: { sums: { worker: ./src/sums.ts, isolation: thread } }
      schedulers: { clock: { worker: ./src/sums.ts, exclude: onBatch, jobs: { tick: { every: 1h } } } }
      factories: { rooms: { worker: ./src/sums.ts, isolation: thread } }`,
    'src/sums.ts': `export const onBatch = (items: number[]) => items.map((n) => n + items.length);
      export function tick() { return 'tock'; }`,
    'src/main.ts': `import { clock, rooms, sums } from './generated/pools/index.js';
      const room = await rooms.start('all');
      const pushed = await Promise.all([sums.push(1), sums.push(2)]);
      console.log(JSON.stringify([pushed, await clock.tick(), await room.tick()]));`,
  });
  expect(await project.compileAndRun()).toEqual([[3, 4], 'tock', 'tock']);
});

it('warns of an export of type any, unless it is excluded', async () => {
  const project = new Project({
    'poolgen.yaml': 'pools: { work: { worker: ./src/work.ts, exclude: [data] } }',
    'src/work.ts': `export function run() {}
      export type Anything = any;
      export const wrapped: any = run, data: any = 1;`,
  });
  const { warnings } = await project.build();
  expect(JSON.stringify(warnings).match(/work\.\w+ has the type any/g)).toEqual([
    'work.wrapped has the type any',
  ]);
});

it('compiles a class with an optional method that it implements', async () => {
  const project = new Project({
    'tsconfig.json': tsconfig({ types: ['node'], noEmit: true, skipLibCheck: true }),
    'poolgen.yaml': 'pools: { work: { worker: ./src/work.ts#Work } }',
    'src/work.ts': 'export class Work { next?(n: number) { return n + 1; } }',
  });
  await project.build();
  expect(project.tsc()).toBe('');
});

describe('mistakes', () => {
  it.each([
    ['export class Work {}', '', /exports no function[^]*add #Work/],
    ['const a = 1;', '', /exports nothing|exports no function/],
    ['export function run() {}', '#run', /run is not a class[^]*leave out #run/],
    ['export function then() {}', '', /look like a promise/],
    ['export const onInit = 1; export function run() {}', '', /work.onInit is not a function/],
    ['export function run(done: () => void) {}', '', /work.run cannot be sent/],
  ])('%s', async (source, hash, message) => {
    const project = new Project({
      'poolgen.yaml': `pools: { work: { worker: ./src/work.ts${hash} } }`,
      'src/work.ts': source,
    });
    expect((await project.failure()).message).toMatch(message);
  });
});
