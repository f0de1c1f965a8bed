// A dev server with no framework: a process that evaluates a project's code again when told to.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { renameSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { onTestFinished } from 'vitest';
import { OUT } from '../generator/project.js';

const MAIN = fileURLToPath(new URL('server-main.js', import.meta.url));

/** A user's shell has none of what vitest puts in the environment. */
export function userEnv(more) {
  const own = Object.entries(process.env).filter(([name]) => !/^(VITEST|NODE_ENV$)/.test(name));
  return { ...Object.fromEntries(own), ...more };
}

/** Saves as vim and JetBrains do. */
export function saveByRename(project, file, text) {
  project.write({ [`${file}~`]: text });
  renameSync(project.path(`${file}~`), project.path(file));
}

export class Server {
  copies = 0;

  constructor(project, env = { NODE_ENV: 'development' }) {
    this.project = project;
    this.child = fork(MAIN, { cwd: project.cwd, env: userEnv(env), execArgv: ['--no-warnings'] });
    onTestFinished(() => void this.child.kill('SIGKILL'));
  }

  /**
   * Bundles `src/main.ts` as Next does a page, with a runtime of its own, and loads it. Its exports
   * are then under `name`.
   */
  async evaluate(name = 'main') {
    const { project } = this;
    const outfile = project.path(`.copies/${this.copies++}.mjs`);
    const supervisor = pathToFileURL(project.path(`${OUT}/supervisor.ts`)).href;
    await build({
      entryPoints: [project.path('src/main.ts')],
      outfile,
      bundle: true,
      platform: 'node',
      format: 'esm',
      logLevel: 'error',
      define: { 'import.meta.url': JSON.stringify(supervisor) },
    });
    const url = pathToFileURL(outfile).href;
    await this.run(async (kept, name, url) => void (kept[name] = await kept.load(url)), name, url);
  }

  /** Runs a function in the server. It gets what the server keeps, and then `args`. */
  async run(act, ...args) {
    this.child.send({ act: String(act), args });
    const [{ value, error }] = await once(this.child, 'message');
    if (error !== undefined) throw new Error(error);
    return value;
  }

  warnings() {
    return this.run(async ({ warnings, turn }) => (await turn(), warnings.splice(0)));
  }
}
