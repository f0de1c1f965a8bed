import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:http';
import { beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { edit, NEST, nestProject } from './nest-project.js';
import { useWorkbench } from './workbench.js';

const bench = useWorkbench(NEST);
const until = (check) => vi.waitFor(check, { timeout: 180_000, interval: 100 });
const nest = () => bench.tool('@nestjs/cli/bin/nest.js');
let project;

beforeAll(async () => {
  project = await nestProject(bench, 'shop');
  await project.node(nest(), 'build');
});

/** Runs a server until the test ends. `url()` is where it has listened last. */
function launch(...args) {
  project.write({ journal: '' });
  const child = spawn(process.execPath, args, { cwd: project.cwd, detached: true });
  const exited = once(child, 'exit');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  onTestFinished(async () => {
    // The whole group, as `nest start` runs the app in a process of its own.
    if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid, 'SIGKILL');
    await exited;
  });
  const url = () => {
    expect(output).toContain('Listening on');
    return [...output.matchAll(/Listening on (\S+)/g)].at(-1)[1];
  };
  const quote = async (item) => {
    const response = await fetch(`${url()}/quotes/${item}`, { headers: { connection: 'close' } });
    return [response.status, await response.text()];
  };
  return { child, exited, url, quote, output: () => output };
}

it('serves from an injected worker, whose HttpException gives its status', async () => {
  const { url, quote } = launch('dist/main.js');
  await until(url);
  expect(await quote('tea')).toEqual([200, '3 EUR']);
  expect(await quote('threaded')).toEqual([200, '1 EUR']);
  const [status, body] = await quote('gold');
  expect([status, JSON.parse(body)]).toEqual([
    404,
    { statusCode: 404, error: 'Not Found', message: 'No price for gold' },
  ]);
  expect((await quote('broken'))[0]).toBe(500);
});

it('keeps lifecycle hooks off the client, and exceptions in their classes', async () => {
  project.write({
    'probe.js': `const { HttpException, NotFoundException } = require('@nestjs/common');
      const { reports } = require('./dist/generated/pools/index.js');
      reports.quote('gold').catch((error) => {
        const classes = [HttpException, NotFoundException].map((Class) => error instanceof Class);
        console.log(JSON.stringify([Object.keys(reports), classes, error.getStatus()]));
      });`,
  });
  expect(JSON.parse(await project.node('probe.js'))).toEqual([['quote'], [true, true], 404]);
});

it("finishes a running job at SIGTERM, and then closes the workers' contexts", async () => {
  const { child, exited, url, quote } = launch('dist/main.js');
  const request = get(`${await until(url)}/quotes/slow`).on('error', () => {});
  await until(() => expect(project.read('journal')).toBe('started\n'));
  // With no request left, only the pool can make the app wait.
  request.destroy();
  child.kill('SIGTERM');
  await until(() => expect(quote('tea')).rejects.toThrow());
  project.write({ gate: '' });
  expect(await exited).toEqual([null, 'SIGTERM']);
  expect(project.read('journal')).toBe('started\nfinished\nclosed\nclosed\n');
});

it('follows edits under nest start --watch', async () => {
  const { quote, output } = launch(nest(), 'start', '--watch');
  const answers = (text) => until(async () => expect(await quote('tea')).toEqual([200, text]));
  await answers('3 EUR');
  edit(project, 'src/prices.ts', '? 3 :', '? 4 :');
  await answers('4 EUR');

  edit(project, 'src/reports.ts', 'quote(item: string)', 'quote(item: string, count = 1)');
  edit(project, 'src/reports.ts', '${price} ', '${count * price} ');
  edit(project, 'src/reports.controller.ts', 'quote(item)', 'quote(item, 5)');
  await until(() => expect(output()).toMatch(/Found [1-9]\d* error/));
  await bench.generate(project);
  await answers('20 EUR');
});

it('injects what @Inject names where workers are ES modules that tsx loads', async () => {
  const sources = ['poolgen.yaml', 'tsconfig.json', 'src/reports.worker.ts'];
  const esm = bench.project('esm', {
    ...Object.fromEntries(sources.map((file) => [file, project.read(file)])),
    'package.json': { type: 'module' },
    'src/prices.ts': 'export class Prices { tea = 3; }',
    'src/reports.ts': `import { Inject, Injectable } from '@nestjs/common';
      import { Prices } from './prices.js';
      @Injectable() export class Reports {
        constructor(@Inject(Prices) private readonly prices: Prices) {}
        onModuleInit(): void {}
        quote(): number { return this.prices.tea; }
      }`,
    'src/main.ts': `import { reports } from './generated/pools/index.js';
      console.log(await reports.quote());`,
  });
  edit(esm, 'src/reports.worker.ts', "./prices'", "./prices.js'");
  edit(esm, 'src/reports.worker.ts', "./reports'", "./reports.js'");
  await bench.generate(esm);
  expect(await esm.node('--import', 'tsx', 'src/main.ts')).toBe('3\n');
});
