import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { HEADER } from '../../templates/text.js';
import { absolutePath, isFile } from '../project/paths.js';

const SUPERVISOR = /\/supervisor\.[jt]s$/;
const ENTRY = /(?<=^ +entry: )\{ beside: (import\.meta\.url|__filename) \}(?=,$)/m;
/** In the import from the runtime, with any other name that it has there. */
const IMPORTED_LAUNCH =
  /(?<=^import \{[^}]*)\blaunchFiles\b(?: as (\w+))?(?=[^}]*\} from ['"].*\/core['"])/m;
/** In CommonJS, it is a property of the runtime. */
const REQUIRED_LAUNCH = /(?<=^ +launch: \w+\.)launchFiles(?=,$)/m;
const TSCONFIG = /^ +tsconfig: ['"](.*)['"],$/m;
const NEEDS_ENTRY = /\b(threadHost|plainThreadHost|processHost|allHosts)\b/;

/**
 * Vite's output has no worker entry beside it. So for a generated supervisor that looks for one,
 * this gives the module with the workers embedded, as `bundle: true` would have.
 */
export function embedWorkers(file: string): Promise<{ code: string; map: null }> | undefined {
  if (!SUPERVISOR.test(file) || file.includes('/node_modules/') || !isFile(file)) return undefined;
  const text = readFileSync(file, 'utf8').replaceAll('\r\n', '\n');
  const needsThem = text.startsWith(HEADER) && ENTRY.test(text) && NEEDS_ENTRY.test(text);
  return needsThem ? withWorkers(text, dirname(file)) : undefined;
}

async function withWorkers(text: string, out: string): Promise<{ code: string; map: null }> {
  const { bundleGenerated } = await import('../output/bundle-generated.js');
  const tsconfig = TSCONFIG.exec(text.slice(text.search(ENTRY)))?.[1];
  try {
    const { source } = await bundleGenerated({
      out,
      tsconfig: tsconfig && absolutePath(out, tsconfig),
    });
    const entry = `{ source: ${JSON.stringify(source)} }`;
    return { code: withBundleLaunch(text).replace(ENTRY, () => entry), map: null };
  } catch (cause) {
    const fix = 'To leave a package out, set "bundle: { external: [name] }" in poolgen.yaml.';
    throw new Error(`poolgen cannot embed the workers: ${(cause as Error).message}\n${fix}`, {
      cause,
    });
  }
}

function withBundleLaunch(text: string): string {
  return text
    .replace(IMPORTED_LAUNCH, (name, alias?: string) => `launchBundle as ${alias ?? name}`)
    .replace(REQUIRED_LAUNCH, 'launchBundle');
}
