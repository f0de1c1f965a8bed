import { expect, it } from 'vitest';
import { EMITTING, OUT, Project, STRICTEST, tsconfig } from './project.js';

const STAGES = `export class Parser {
  async *split(text: string): AsyncGenerator<string> { yield* text.split(','); }
  parse(word: string, radix = 10): { n: number } { return { n: parseInt(word, radix) }; }
  same<T>(value: T): T { return value; }
  either(value: string): number;
  either(value: number): string;
  either(value: string | number): string | number { return value; }
  pair(a: string, b: string): string { return a + b; }
}
export class Rows {
  onBatch(rows: { n: number }[]): void { console.error(rows.length); }
}`;

const FEED = `export class Feed {
  async *read(): AsyncGenerator<string> { yield '1,2'; }
}`;

const HEAD = `pools:
  parser: { worker: ./src/stages.ts#Parser }
  all: { worker: ./src/stages.ts#Parser, mode: broadcast }
batchers:
  rows: { worker: ./src/stages.ts#Rows }
  far: { worker: ./src/stages.ts#Rows, distributed: true, maxWait: never }
taskers:
  io: {}
`;

/** What each diagnostic points at, and its cause. */
async function mistakesOf(files) {
  const project = new Project({ 'src/stages.ts': STAGES, 'src/feed.ts': FEED, ...files });
  const { diagnostics } = await project.failure();
  return diagnostics.map(({ file, source, column, length, cause }) => {
    return `${file} ${source.slice(column - 1, column - 1 + length)}: ${cause}`;
  });
}

it('reports each joint that does not fit, at its place in YAML', async () => {
  const pipelines = [
    'through: [parser.same, parser.split, parser.either, parser.either, parser.parse], into: rows',
    'through: [parser.parse, parser.split]',
    'through: [parser.same], into: rows',
    'through: [parser.either, parser.parse]',
    'through: [parser.pair, parser.prase, parsers.parse, parser]',
    'through: [rows, all.parse], into: io',
    'through: ["${STAGE}"], into: far',
    'into: rows.onBatch, key: lenght',
  ].map((keys, index) => `  p${index}: { source: ./src/feed.ts#Feed, ${keys} }`);
  const mistakes = await mistakesOf({
    'poolgen.yaml': `${HEAD}pipelines:\n${pipelines.join('\n')}`,
  });
  expect(mistakes.map((text) => text.replace('poolgen.yaml ', ''))).toMatchInlineSnapshot(`
    [
      "parser.split: In the pipeline p1, parser.split takes string, but parser.parse gives { n: number; }.",
      "rows: In the pipeline p2, rows takes { n: number; }, but parser.same gives string.",
      "parser.parse: In the pipeline p3, parser.parse takes string, but parser.either gives number.",
      "parser.pair: In the pipeline p4, parser.pair gets one argument, but it needs b.",
      "parser.prase: In the pipeline p4, the pool parser has no job prase.",
      "parsers.parse: In the pipeline p4, parsers.parse names nothing that is declared.",
      "parser: In the pipeline p4, the pool parser is named without a method.",
      "rows: In the pipeline p5, through cannot take the batcher rows.",
      "all.parse: In the pipeline p5, all has mode: broadcast, so its calls have no one result.",
      "io: In the pipeline p5, into cannot take the tasker io.",
      ""\${STAGE}": In the pipeline p6, through is read at build time, so it cannot hold a variable.",
      "far: In the pipeline p6, far is distributed with maxWait: never, so a short batch would never be sent.",
      "rows.onBatch: In the pipeline p7, the batcher rows is named with a method.",
      "lenght: item has no property lenght.",
    ]
  `);
});

it('reports a joint at its place in a decorator, and what is wrong with a source', async () => {
  const mistakes = await mistakesOf({
    'poolgen.yaml': `${HEAD}pipelines:\n  lost: { through: [parser.split] }`,
    'src/feed.ts': `import { Job, Pipeline, Worker, type JobContext } from 'poolgen';
@Pipeline({ through: ['parser.split', 'parser.split'], into: 'rows' })
export class Feed { async *read(_job?: JobContext) { yield 1; } }
@Pipeline() export class Mute {}
@Pipeline() export class Eager { read() { return ['a']; } }
@Worker({ timeout: '1s' }) @Pipeline()
export class Odd {
  @Job({ timeout: '1s' }) async *read(from: number) { yield from; }
  onAck(item: string) {}
  onFailure() {}
}
@Pipeline({ isolation: 'thread' })
export class Live { async *read() { yield () => 1; } onFail(a: unknown, b: unknown, c: unknown) {} }`,
  });
  expect(mistakes).toMatchInlineSnapshot(`
    [
      "poolgen.yaml lost: The pipeline lost names no source, and no decorator declares a pipeline of that name.",
      "src/feed.ts 'parser.split': In the pipeline feed, parser.split takes string, but Feed.read gives number.",
      "src/feed.ts 'rows': In the pipeline feed, rows takes { n: number; }, but parser.split gives string.",
      "src/feed.ts Mute: The pipeline mute needs Mute to have a read method.",
      "src/feed.ts read: Eager.read is not an async generator.",
      "src/feed.ts timeout: timeout has no effect on the source of a pipeline.",
      "src/feed.ts @Job({ timeout: '1s' }): @Job has no effect here, since read is not a job.",
      "src/feed.ts read: Odd.read gets only a JobContext, but it takes from.",
      "src/feed.ts onAck: Odd.onAck takes string, but read gives number.",
      "src/feed.ts onFailure: Odd.onFailure is not a hook, so it would never run as one.",
      "src/feed.ts read: The result of Live.read cannot be sent: result is a function.",
      "src/feed.ts onFail: Live.onFail gets two arguments, but it needs c.",
    ]
  `);
});

it('draws the flow', async () => {
  const project = new Project({
    'src/stages.ts': STAGES,
    'src/feed.ts': FEED,
    'poolgen.yaml': `pipelines:
  ingest: { source: ./src/feed.ts#Feed, through: [parser.split, parser.parse], into: rows }
${HEAD}`,
  });
  expect(project.cli('graph').stdout).toMatch(
    /└─ ingest \(pipeline of Feed, inline, inFlight 1000, ack each, .*\n {3}└─ read → parser.split → parser.parse → rows\n$/,
  );
  const { stdout } = project.cli('graph', '--format', 'mermaid');
  const labelOf = (id) => new RegExp(`^ {2}${id}\\["(\\w+)`, 'm').exec(stdout)[1];
  const flow = stdout.trimEnd().split('\n').at(-1).trim().split(' ==> ');
  expect(flow.map(labelOf)).toEqual(['read', 'split', 'parse', 'rows']);
});

it('compiles strictly, runs bundled and from a worker, and notices a source that has changed', async () => {
  const feed = (item, more = '') => `import { Pipeline } from 'poolgen';
@Pipeline({ name: 'ingest', isolation: 'thread', through: ['parser.split'], into: 'parser.parse' })
export class Feed {
  async *read(): AsyncGenerator<${item}> { yield '1,2'; yield '3'; }
  protected onFail(): void {}
  ${more}
}`;
  const project = new Project({
    'tsconfig.json': tsconfig({ ...STRICTEST, ...EMITTING }),
    'poolgen.yaml': `bundle: true
pools:
  parser: { worker: ./src/stages.ts#Parser, size: 1 }
  boss: { worker: ./src/boss.ts, size: 1 }`,
    'src/stages.ts': STAGES,
    'src/feed.ts': feed('string'),
    'src/boss.ts': `import { ingest } from './generated/pools/index.js';
export async function order(): Promise<number[]> {
  const { done } = await ingest.$run();
  return [done, ingest.$stats().stages[1]!.completed];
}`,
    'src/main.ts': `import { boss, createApp } from './generated/pools/index.js';
createApp({ pipelines: { ingest: { inFlight: 1, ack: 'inOrder' } } });
// @ts-expect-error Stages are read at build time.
void (() => createApp({ pipelines: { ingest: { into: 'rows' } } }));
console.log(JSON.stringify(await boss.order()));`,
  });
  expect(await project.compileAndRun()).toEqual([2, 3]);
  project.write({ 'src/feed.ts': feed('string | number') });
  expect(project.tsc('--noEmit')).toContain('The signature of Feed.read has changed');
});

it('runs a JavaScript module as a source, and refuses one that has gained a hook', async () => {
  const feed = `export async function* read(job) { yield job.signal.aborted ? 0 : 1; yield 2; }
export function onFail(item, error) { console.log(JSON.stringify([item, error.message])); }`;
  const project = new Project({
    'tsconfig.json': null,
    'poolgen.yaml': `emit: js
pools: { checks: { worker: ./src/checks.js, isolation: inline } }
pipelines: { ingest: { source: ./src/feed.js, through: checks.odd, supervisor: { restart: temporary } } }`,
    'src/feed.js': feed,
    'src/checks.js': "export function odd(n) { if (n % 2 === 0) throw new Error('even'); }",
    'main.js': `import { ingest } from './${OUT}/index.js';\nawait ingest.$run();`,
  });
  await project.build();
  expect(project.outcomeOf('main.js')).toEqual([2, 'even']);
  project.write({ 'src/feed.js': `${feed}\nexport function onAck() {}` });
  expect(project.node('main.js').stderr).toContain('the source now has onAck');
});

it('is not imported by an app that declares none', async () => {
  const output = await new Project({ 'src/stages.ts': STAGES, 'poolgen.yaml': HEAD }).generate();
  expect(Object.values(output).join()).not.toMatch(/runtime\/(pipeline|source)/);
});
