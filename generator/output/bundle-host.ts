import { readFileSync } from 'node:fs';
import type { BuildFailure, Message, Metafile } from 'esbuild';
import type { Place } from '../diagnostics/place.js';
import type { Report } from '../diagnostics/report.js';
import { absolutePath, isFile } from '../project/paths.js';
import { externalsPlugin } from './bundle-externals.js';
import { LOADER } from './bundle-loader.js';
import { Planner } from './bundle-plan.js';
import { runBundler, type BundleJob } from './bundle-run.js';
import { survey } from './bundle-survey.js';

export interface HostBundle {
  /** One CommonJS text. */
  readonly source: string;
  /** What a deployment must have installed, in order of name. A reason follows the name. */
  readonly packages: readonly { readonly name: string; readonly reason: string }[];
  readonly metafile: Metafile;
}

const OUTPUT = {
  // Minified, the text names no path, so it is the same in any folder.
  minify: true,
  keepNames: true,
  lineLimit: 200,
  sourcemap: 'external',
  sourcesContent: false,
} as const;

/** Builds the host with every worker and all that they import. After an error, the result is empty. */
export async function bundle(job: BundleJob, report: Report): Promise<HostBundle> {
  try {
    const files = await survey(job);
    const plan = new Planner(job, files, report).plan();
    const plugin = externalsPlugin(job, files, plan);
    const { code, map, metafile } = await runBundler(
      job,
      plugin,
      OUTPUT,
      plan.size > 0 ? LOADER : '',
    );
    const reasons = new Map([...plan.values()].map(({ name, reason }) => [name, reason]));
    const packages = [...reasons.keys()]
      .sort()
      .map((name) => ({ name, reason: reasons.get(name)! }));
    return { source: code + inlineMap(map!), packages, metafile };
  } catch (error) {
    const { errors } = error as Partial<BuildFailure>;
    if (!errors) throw error;
    for (const message of errors) {
      report.error(
        placeOfMessage(message, job.root) ?? job.place,
        `The workers cannot be bundled: ${message.text}.`,
        'Change this code, list its package under bundle.external, or turn bundle off.',
      );
    }
    return { source: '', packages: [], metafile: { inputs: {}, outputs: {} } };
  }
}

/** Stacks name files as the project does, wherever it lies and whatever installed its packages. */
function inlineMap(text: string): string {
  const map = JSON.parse(text) as { sources: string[] };
  map.sources = map.sources.map((path) => path.replace(/^.*(?=node_modules\/)|^(\.\.\/)+/, ''));
  const data = Buffer.from(JSON.stringify(map)).toString('base64');
  return `//# sourceMappingURL=data:application/json;base64,${data}\n`;
}

function placeOfMessage({ location }: Message, root: string): Place | undefined {
  const file = location && absolutePath(root, location.file);
  if (!file || !isFile(file)) return undefined;
  const text = readFileSync(file, 'utf8');
  const above = text.split('\n', location.line - 1);
  const start = above.reduce((sum, line) => sum + line.length + 1, location.column);
  return { file, text, start, end: start + location.length };
}
