// The options `create` and `exclude`.
import { expect, it } from 'vitest';
import { EMITTING, Project, STRICTEST, tsconfig } from './project.js';

const REPORTS = `import { Factory, Pool, Worker } from 'poolgen';
@Worker({ create: './boot.ts#makeReports', exclude: ['onModuleInit'] })
@Pool({ name: 'onThread', size: 1, args: 'thread', hibernateAfter: 1 })
@Pool({ name: 'inProcess', size: 1, args: 'process', isolation: 'process' })
@Factory({ name: 'members' })
export class Reports {
  private log: string[] = [];
  constructor(private readonly title: string) {}
  static titled(title: string) { return new Reports(title); }
  onModuleInit(_done: () => void) { this.log.push('module'); }
  onApplicationShutdown(_signal: symbol) {}
  onInit() { this.log.push('init'); }
  note(text: string) { this.log.push(text); return [this.title, ...this.log].join(); }
}`;

const BOOT = `import type { WorkerContext } from 'poolgen';
import { helper } from './generated/pools/index.js';
import { Reports } from './reports.js';
export async function makeReports({ args, index }: WorkerContext<string>) {
  if (args === 'bad') throw new RangeError('no container');
  if (args === 'null') return null as unknown as Reports;
  const reports = Reports.titled(await helper.shout(args + index));
  reports.onModuleInit(() => {});
  return reports;
}`;

it('lets a function make the instance, in every isolation and after hibernation', async () => {
  const project = new Project({
    'tsconfig.json': tsconfig({ ...STRICTEST, ...EMITTING }),
    'poolgen.yaml': `defaults: { exclude: [onApplicationShutdown, notThere] }\npools: { helper: { worker: ./src/helper.ts, size: 1 } }`,
    'src/helper.ts': 'export const shout = (text: string) => text.toUpperCase();',
    'src/reports.ts': REPORTS,
    'src/boot.ts': BOOT,
    'src/main.ts': `import { once } from 'node:events';
      import { app, inProcess, members, onThread } from './generated/pools/index.js';
      const alive = setInterval(() => {}, 1000);
      const asleep = once(app, 'hibernate');
      await onThread.note('a');
      await asleep;
      const member = await members.start('all', 'member');
      const failure = (args: string) => members.start('all', args).catch((error) => error.message);
      // @ts-expect-error The start arguments are those that create takes.
      void (() => members.start('all', 1));
      console.log(JSON.stringify([
        await onThread.note('b'), await inProcess.note('c'), await member.note('d'),
        await failure('bad'), await failure('null'),
        'onModuleInit' in onThread || 'onApplicationShutdown' in onThread,
      ]));
      clearInterval(alive);`,
  });
  expect(await project.compileAndRun()).toEqual([
    'THREAD0,module,init,a,b',
    'PROCESS0,module,init,c',
    'MEMBER0,module,init,d',
    expect.stringContaining('no container'),
    expect.stringContaining('create must return the Reports, but it returned null'),
    false,
  ]);
});

it.each([
  ['', /constructor of Work needs arguments[^]*Set create/],
  ['create: ./src/work.ts#text', /text returns string, not Work/],
  ['create: ./src/work.ts#two', /two gets one argument, but it needs b/],
  ['create: ./src/work.ts#named', /named gets a WorkerContext, which is not what it takes/],
  ['create: ./src/work.ts#Work', /create needs a function/],
  ['create: "${MAKE}"', /create is read at build time/],
  ['exclude: [rnu]', /Work has no method rnu[^]*Did you mean run/],
  ['exclude: [onStop]', /calls Work.onStop by its name/],
  ['exclude: "${NAMES}"', /exclude is read at build time/],
  ['exclude: [run], jobs: { run: { timeout: 1s } }', /Work.run is not a job/],
])('refuses { %s }', async (options, message) => {
  const project = new Project({
    'poolgen.yaml': `pools: { work: { worker: ./src/work.ts#Work, ${options} } }`,
    'src/work.ts': `export class Work { constructor(readonly n: number) {} run() {} onStop() {} }
      export const text = () => 'text';
      export const two = (a: unknown, b: number) => new Work(b);
      export const named = (n: number) => new Work(n);`,
  });
  expect((await project.failure()).message).toMatch(message);
});
