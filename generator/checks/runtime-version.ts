import { createRequire } from 'node:module';
import { placeOfFile } from '../diagnostics/place.js';
import type { Report } from '../diagnostics/report.js';
import { installedFolder } from '../output/bundle-packages.js';
import { packageAround } from '../project/packages.js';

/** Generated code may use anything that the runtime of the generator's own version has. */
export function checkRuntimeVersion(out: string, report: Report): void {
  const { version } = createRequire(import.meta.url)('../package.json') as { version: string };
  const folder = installedFolder('poolgen-runtime', out);
  const installed = folder && (packageAround(folder) as { version?: unknown }).version;
  if (installed === version) return;
  report.error(
    placeOfFile(`${packageAround(out).folder ?? out}/package.json`),
    typeof installed === 'string'
      ? `poolgen is at version ${version}, and poolgen-runtime at ${installed}.`
      : 'poolgen-runtime is listed under dependencies, and is not installed.',
    `Install both at the same version, such as poolgen-runtime@${version}.`,
  );
}
