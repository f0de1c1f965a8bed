import type { Tree } from '../app/definition.js';
import { findHome } from '../base/home.js';
import type { DevApp, DevEntry, Evaluation } from '../options/dev-contract.js';

/**
 * Shows the project to `poolgen/dev` if its sources may be in use. Gives an app if that watches them.
 * Node's modules are fetched by hand, so that no bundler or file tracer follows.
 */
export function attachDev(
  evaluation: Pick<Evaluation, 'supervisors' | 'make'> & { tree: Tree<unknown, unknown> },
): DevApp | undefined {
  const { tree } = evaluation;
  const { env } = process;
  const path = process.getBuiltinModule('node:path');
  let load: () => DevEntry, running: string, home: string | undefined;
  try {
    running = ('beside' in tree.entry && tree.entry.beside) || tree.file || '';
    if (running.startsWith('file:')) {
      running = process.getBuiltinModule('node:url').fileURLToPath(running);
    }
    const mayWatch =
      env.NODE_ENV === 'development' || env.POOLGEN_WATCH || env.WATCH_REPORT_DEPENDENCIES;
    const lock = path.join(running, '../sources.lock');
    if (!mayWatch && !process.getBuiltinModule('node:fs').existsSync(lock)) return undefined;
    home = findHome(tree);
    const from = home ? path.join(home, 'package.json') : running;
    if (from.includes('node_modules')) return undefined;
    const fromProject = process.getBuiltinModule('node:module').createRequire(from);
    const entry = fromProject.resolve('poolgen/dev');
    load = () => fromProject(entry) as DevEntry;
  } catch {
    // Only poolgen-runtime is installed, or these files may not be read.
    return undefined;
  }
  return load().attach({ ...evaluation, running, home });
}
