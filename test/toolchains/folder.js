import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** A user's shell has none of what vitest and `npm test` put in the environment. */
const SET_BY_RUNNER = /^(VITEST|NODE_(ENV|PATH)$|FORCE_COLOR|npm_(package|lifecycle|config_local))/;
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !SET_BY_RUNNER.test(name)),
);

/** A folder in which to write files and run commands. */
export class Folder {
  constructor(cwd) {
    this.cwd = cwd;
  }

  path(file) {
    return join(this.cwd, file);
  }

  /** An object is written as JSON. */
  write(files) {
    mkdirSync(this.cwd, { recursive: true });
    for (const [file, content] of Object.entries(files)) {
      const text = typeof content === 'string' ? content : JSON.stringify(content);
      mkdirSync(dirname(this.path(file)), { recursive: true });
      writeFileSync(this.path(file), text);
    }
    return this;
  }

  read(file) {
    return readFileSync(this.path(file), 'utf8');
  }

  remove(file) {
    rmSync(this.path(file), { recursive: true });
  }

  /** Resolves to how a command ended, well or not. */
  attempt(command, ...args) {
    const options = { cwd: this.cwd, env: { ...env, NO_COLOR: '1' }, timeout: 300_000 };
    return new Promise((resolve) => {
      execFile(command, args, options, (error, stdout, stderr) => {
        resolve({ failed: error !== null, stdout, stderr });
      });
    });
  }

  /** Resolves to the standard output of a command that must succeed. */
  async run(command, ...args) {
    const { failed, stdout, stderr } = await this.attempt(command, ...args);
    if (failed) throw new Error(`${[command, ...args].join(' ')} failed:\n${stdout}${stderr}`);
    return stdout;
  }

  node(...args) {
    return this.run(process.execPath, ...args);
  }

  install(...args) {
    return this.run('npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...args);
  }
}
