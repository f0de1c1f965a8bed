// Projects in temporary folders, in which poolgen is installed as a link to this checkout.
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build, BuildError } from 'poolgen/generator';
import { expect, onTestFinished } from 'vitest';
import { tsc } from '../support/tsc.js';

export const REPO = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(REPO, 'dist/cli.js');
export const OUT = 'src/generated/pools';

export const STRICTEST = {
  target: 'ES2022',
  lib: ['ES2023', 'ESNext.Disposable'],
  module: 'NodeNext',
  types: ['node'],
  strict: true,
  exactOptionalPropertyTypes: true,
  noUncheckedIndexedAccess: true,
  noPropertyAccessFromIndexSignature: true,
  noImplicitReturns: true,
  noUnusedLocals: true,
  noUnusedParameters: true,
  verbatimModuleSyntax: true,
  skipLibCheck: true,
};

/** Node's types take most of a small build's time, so tests that need none leave them out. */
export function tsconfig(options = {}) {
  const compilerOptions = { module: 'NodeNext', lib: ['ES2022'], types: [], ...options };
  return JSON.stringify({ compilerOptions, include: ['src'] });
}

/** For a project that `tsc` compiles and Node then runs. */
export const EMITTING = {
  types: ['node'],
  target: 'ES2022',
  rootDir: 'src',
  outDir: 'dist',
  skipLibCheck: true,
};

/** The files under a folder, by relative path. */
export function readTree(folder) {
  const entries = fs.readdirSync(folder, { recursive: true }).sort();
  const files = entries.filter((path) => fs.statSync(join(folder, path)).isFile());
  return Object.fromEntries(
    files.map((path) => [path.replaceAll('\\', '/'), fs.readFileSync(join(folder, path), 'utf8')]),
  );
}

export class Project {
  /** A file given as `null` is left out. The folder goes when the test ends. */
  constructor(files = {}, name = 'app') {
    const parent = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'poolgen-')));
    onTestFinished(() => fs.rmSync(parent, { recursive: true, force: true }));
    this.cwd = join(parent, name);
    this.write({ 'package.json': '{ "type": "module" }', 'tsconfig.json': tsconfig(), ...files });
    fs.mkdirSync(this.path('node_modules'), { recursive: true });
    fs.symlinkSync(REPO, this.path('node_modules/poolgen'), 'junction');
    fs.symlinkSync(join(REPO, 'node_modules/@types'), this.path('node_modules/@types'), 'junction');
  }

  path(file) {
    return join(this.cwd, file);
  }

  write(files) {
    for (const [file, content] of Object.entries(files)) {
      fs.mkdirSync(dirname(this.path(file)), { recursive: true });
      if (content === null) fs.rmSync(this.path(file), { force: true });
      else fs.writeFileSync(this.path(file), content);
    }
  }

  read(file) {
    return fs.readFileSync(this.path(file), 'utf8');
  }

  output() {
    return readTree(this.path(OUT));
  }

  build(options) {
    return build({ cwd: this.cwd, ...options });
  }

  /** Builds, and returns the output. */
  async generate() {
    await this.build();
    return this.output();
  }

  /** Builds, and returns the `BuildError` that must come of it. */
  async failure(options) {
    const outcome = await this.build(options).catch((error) => error);
    if (outcome instanceof BuildError) return outcome;
    throw outcome instanceof Error ? outcome : new Error('The build did not fail.');
  }

  node(...args) {
    return spawnSync(process.execPath, args, { cwd: this.cwd, encoding: 'utf8' });
  }

  /** Runs a script that must end well and quietly, and returns the JSON that it prints. */
  outcomeOf(...args) {
    const { stdout, stderr, status } = this.node(...args);
    expect({ stderr, status }).toEqual({ stderr: '', status: 0 });
    return JSON.parse(stdout);
  }

  /** Builds, compiles and runs `src/main.ts`. */
  async compileAndRun() {
    await this.build();
    expect(this.tsc()).toBe('');
    return this.outcomeOf('dist/main.js');
  }

  cli(...args) {
    return this.node(CLI, ...args);
  }

  /** Compiles, and returns the errors as text. */
  tsc(...flags) {
    return tsc(this.cwd, flags);
  }
}
