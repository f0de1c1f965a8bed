// The entry `poolgen/dev`, which the runtime loads where an app runs from its sources.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { DevApp, Evaluation } from '../../runtime/options/dev-contract.js';
import { RECORD_FILE } from '../stale/record.js';
import { LiveProject } from './live-project.js';
import { isDevMode } from './mode.js';
import type { ScanRequest } from './scan.js';
import { sharedState } from './state.js';
import { warnIfStale } from './warnings.js';

/** Warns of stale output. In dev mode, gives the project's app, which follows edits. */
export function attach(evaluation: Evaluation): DevApp | undefined {
  const out = findOut(evaluation);
  if (out === undefined) return undefined;
  warnIfStale(out);
  if (!isDevMode()) return undefined;
  const { projects } = sharedState;
  const project = projects.get(out) ?? new LiveProject(out, evaluation);
  projects.set(out, project);
  return project.evaluated(evaluation);
}

/** What the process that `SourceWatch` starts does. */
export async function printScan(request: ScanRequest): Promise<void> {
  const { scan } = await import('./scan.js');
  process.stdout.write(JSON.stringify(await scan(request)));
}

/** The out folder among the sources. Compiled code lies elsewhere, and has no record beside it. */
function findOut({ tree, running, home }: Evaluation): string | undefined {
  const hasRecord = (folder: string): boolean => existsSync(join(folder, RECORD_FILE));
  if (hasRecord(dirname(running))) return dirname(running);
  const out = home && join(home, tree.home!.out);
  return out && isDevMode() && hasRecord(out) ? out : undefined;
}
