// How long `poolgen build` takes, beside `tsc --noEmit` on the same sources.
// Usage: npm run build && node bench/build-speed.js
import { execFileSync, spawn } from 'node:child_process';
import { on, once } from 'node:events';
import * as fs from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { inRepository } from './build.js';
import { median } from './median.js';

const REPO = inRepository('');
const POOLGEN = join(REPO, 'dist/cli.js');
const TSC = join(REPO, 'node_modules/typescript/bin/tsc');
const RUNS = 5;
const EDITS = 9;

const TSCONFIG = {
  compilerOptions: {
    target: 'ES2022',
    lib: ['ES2023', 'ESNext.Disposable'],
    module: 'NodeNext',
    types: ['node'],
    strict: true,
    skipLibCheck: true,
  },
  include: ['src'],
};

/** A worker of ten methods, with types of its own. Each `edit` renames one of their fields. */
function workerSource(index, edit = 0) {
  return `import { Job, Pool, type JobContext } from 'poolgen';

export interface Line${index} { sku: string; quantity: number; price: number }
export interface Order${index} { id: string; lines: Line${index}[]; note${edit}?: string; placed: Date }

@Pool({ size: 2, retry: { attempts: 3, backoff: '200ms' } })
export class Worker${index} {
  private seen = new Map<string, number>();

  add(a: number, b: number): number { return a + b; }
  /** Sums the lines. */
  total(order: Order${index}): number { return order.lines.reduce((sum, l) => sum + l.price, 0); }
  @Job({ timeout: '5s' })
  async save(order: Order${index}, job: JobContext): Promise<Order${index}> { job.progress(1); return order; }
  split(order: Order${index}): Line${index}[] { return order.lines; }
  label(text: string, style: 'short' | 'long' = 'short') { return { text, style }; }
  encode(text: string): Uint8Array { return Buffer.from(text); }
  counts(): Map<string, number> { return this.seen; }
  find(id: string, lines: Line${index}[]): Line${index} | undefined { return lines.find((l) => l.sku === id); }
  async *each(order: Order${index}): AsyncGenerator<Line${index}> { yield* order.lines; }
  forget(...ids: string[]): void { for (const id of ids) this.seen.delete(id); }
}
`;
}

function createProject(parent, workers) {
  const cwd = join(parent, String(workers));
  for (const folder of ['src', 'node_modules'])
    fs.mkdirSync(join(cwd, folder), { recursive: true });
  fs.symlinkSync(REPO, join(cwd, 'node_modules/poolgen'), 'junction');
  fs.symlinkSync(join(REPO, 'node_modules/@types'), join(cwd, 'node_modules/@types'), 'junction');
  fs.writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
  fs.writeFileSync(join(cwd, 'tsconfig.json'), JSON.stringify(TSCONFIG));
  for (let index = 0; index < workers; index++) {
    fs.writeFileSync(join(cwd, `src/worker${index}.ts`), workerSource(index));
  }
  return cwd;
}

/** Times a whole process, in a project that has no generated code. */
function timeCold(cwd, ...args) {
  fs.rmSync(join(cwd, 'src/generated'), { recursive: true, force: true });
  const start = performance.now();
  const output = execFileSync(process.execPath, args, { cwd, encoding: 'utf8' });
  return { ms: performance.now() - start, output };
}

function timeBuild(cwd, workers) {
  const { ms, output } = timeCold(cwd, POOLGEN, 'build');
  if (!output.startsWith(`${workers} declarations: wrote`)) throw new Error(output);
  return ms;
}

/** Times each edit from the moment it is saved until the new output is reported. */
async function timeRebuilds(cwd) {
  const stdio = ['ignore', 'pipe', 'inherit'];
  const child = spawn(process.execPath, [POOLGEN, 'build', '--watch'], { cwd, stdio });
  const lines = on(createInterface({ input: child.stdout }), 'line', { close: ['close'] });
  const built = async () => {
    while (!(await lines.next()).value[0].includes('declarations'));
  };
  try {
    await built();
    const times = [];
    for (let edit = 1; edit <= EDITS; edit++) {
      const start = performance.now();
      fs.writeFileSync(join(cwd, `src/worker${edit}.ts`), workerSource(edit, edit));
      await built();
      times.push(performance.now() - start);
      const codec = fs.readFileSync(
        join(cwd, `src/generated/pools/worker${edit}.codec.ts`),
        'utf8',
      );
      if (!codec.includes(`note${edit}`)) throw new Error('The rebuild missed the edit.');
    }
    return times;
  } finally {
    if (child.kill()) await once(child, 'exit');
  }
}

const parent = fs.mkdtempSync(join(tmpdir(), 'poolgen-bench-'));
try {
  const [small, large] = [createProject(parent, 100), createProject(parent, 1000)];
  // In turns, so that a busy moment slows both.
  const rounds = Array.from({ length: RUNS }, () => ({
    tsc: timeCold(small, TSC, '--noEmit').ms,
    build: timeBuild(small, 100),
  }));
  const tsc = median(rounds.map((round) => round.tsc));
  const build = median(rounds.map((round) => round.build));
  const thousand = median(Array.from({ length: 3 }, () => timeBuild(large, 1000)));
  const rebuild = median(await timeRebuilds(small));

  const row = (ms, base, against, target) => ({
    ms: Math.round(ms),
    against,
    ratio: Number((ms / base).toFixed(2)),
    'at most': target,
    met: ms / base <= target,
  });
  console.log(`Node ${process.version}, ${availableParallelism()} cores, medians`);
  console.table({
    'tsc --noEmit, 100 workers': { ms: Math.round(tsc) },
    'build, 100 workers': row(build, tsc, 'tsc', 1.5),
    'build, 1,000 workers': row(thousand, build, 'build of 100', 12),
    'watch rebuild, 100 workers': row(rebuild, build, 'build of 100', 0.2),
  });
} finally {
  fs.rmSync(parent, { recursive: true, force: true });
}
