// The app in ./app, which every toolchain builds and runs, and what it must report.
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { readTree, STRICTEST } from '../generator/project.js';

const APP = readTree(fileURLToPath(new URL('app', import.meta.url)));
const EMITTING = { rootDir: 'src', outDir: 'dist', sourceMap: true };

export const ESM = { type: 'module', options: STRICTEST };
export const COMMONJS = {
  type: 'commonjs',
  options: { ...STRICTEST, verbatimModuleSyntax: false },
};

/** The app's files, for a kind of package, its compiler options and its way to end an import. */
export function appFiles({ type, options, suffix = '.js' }, more = {}) {
  const sources = Object.entries(APP).map(([file, text]) => [
    file,
    text.replaceAll(".js';", `${suffix}';`),
  ]);
  return {
    ...Object.fromEntries(sources),
    'package.json': { type },
    'tsconfig.json': { compilerOptions: { ...EMITTING, ...options, ...more }, include: ['src'] },
  };
}

function frameOfThrow(file) {
  const line = APP[file].split('\n').findIndex((text) => text.includes('throw ')) + 1;
  return expect.stringContaining(`${file}:${line}:`);
}

export function expectTour(report) {
  expect(JSON.parse(report)).toEqual({
    process: { total: 3, isChild: true },
    thread: { total: 7, attempt: 1, isMainThread: false },
    notes: ['cat'],
    inline: ['a of 2', 'b of 2'],
    scheduler: ['pruned', '1970-01-01T02:30:00.000Z'],
    tasker: 'ran',
    frames: ['src/images.ts', 'src/sums.ts', 'src/audit.ts'].map(frameOfThrow),
  });
}

/** Runs the app, which must also print no warning. */
export async function expectRuns(project, command, ...args) {
  const { stdout, ...ending } = await project.attempt(command, ...args);
  expect(ending).toEqual({ failed: false, stderr: '' });
  expectTour(stdout);
}
