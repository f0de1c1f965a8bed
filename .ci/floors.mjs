// Checks the shape of the source's imports, type imports included: each folder of the runtime uses
// only the floors below it, and no circle spans folders or holds more than a few files.
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

/** The folders of `runtime/`, from the ground up. */
const FLOORS = [
  'base',
  'options',
  'tracing',
  'wire',
  'worker',
  'hosts',
  'pool',
  'app',
  'clients',
  'relay',
  'kinds',
  'engine',
  'dashboard',
  'entries',
];
const LARGEST_CIRCLE = 4;

/** Maps each source file to those that it imports. */
export function readImports(root) {
  const files = ['generator', 'runtime', 'templates']
    .flatMap((top) => readdirSync(`${root}/${top}`, { recursive: true }).map((f) => `${top}/${f}`))
    .map((file) => file.replaceAll('\\', '/'))
    .filter((file) => file.endsWith('.ts'));
  const importsOf = (file) =>
    ts
      .preProcessFile(readFileSync(`${root}/${file}`, 'utf8'))
      .importedFiles.map(({ fileName }) => posix.join(posix.dirname(file), fileName))
      .map((path) => path.replace(/\.js$/, '.ts'))
      .filter((path) => files.includes(path));
  return new Map(files.map((file) => [file, importsOf(file)]));
}

export function findProblems(imports) {
  return [...upwardImports(imports), ...badCircles(imports)];
}

function* upwardImports(imports) {
  const floorOf = (file) => FLOORS.indexOf(file.split('/')[1]);
  for (const [file, imported] of imports) {
    if (!file.startsWith('runtime/')) continue;
    if (floorOf(file) < 0) yield `${file} is on no floor`;
    for (const other of imported) {
      if (floorOf(other) > floorOf(file)) yield `${file} imports ${other}, which is above it`;
    }
  }
}

function* badCircles(imports) {
  const reach = new Map([...imports.keys()].map((file) => [file, reachableFrom(file, imports)]));
  for (const [file, reached] of reach) {
    const circle = [...reached].filter((other) => reach.get(other).has(file)).sort();
    if (circle[0] !== file) continue;
    if (new Set(circle.map(posix.dirname)).size > 1) {
      yield `A circle spans folders: ${circle.join(', ')}`;
    } else if (circle.length > LARGEST_CIRCLE) {
      yield `A circle holds ${circle.length} files: ${circle.join(', ')}`;
    }
  }
}

function reachableFrom(file, imports) {
  const reached = new Set(imports.get(file));
  for (const each of reached) for (const next of imports.get(each)) reached.add(next);
  return reached;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const problems = findProblems(readImports(fileURLToPath(new URL('..', import.meta.url))));
  for (const problem of problems) console.error(problem);
  process.exitCode = problems.length > 0 ? 1 : 0;
}
