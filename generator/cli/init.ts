import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, posix } from 'node:path';
import { CONFIG_NAMES, readConfig } from '../config/config.js';
import { Report } from '../diagnostics/report.js';
import { isInstalled } from '../project/packages.js';
import { absolutePath, isJavaScript, relativePath } from '../project/paths.js';
import { findJavaScript, readTsProject } from '../project/tsconfig.js';
import { configText, MAIN, PACKAGE, TSCONFIG, WORKER } from './starter.js';

/** Writes what a project lacks, and overwrites nothing. Only one with no sources gets the example. */
export async function init(cwd: string): Promise<void> {
  const report = new Report(cwd);
  const defaults = await readConfig(cwd, undefined, report);
  const project = readTsProject(defaults, report);
  const sourcesIn = (files: readonly string[]): string[] =>
    files
      .filter((file) => !file.startsWith(`${defaults.out}/`))
      .map((file) => relativePath(cwd, file))
      .filter((file) => !file.startsWith('../') && !/\.(d|config)\.[cm]?[jt]s$/.test(file));
  const typeScript = sourcesIn(project.files.filter((file) => !isJavaScript(file)));
  const sources = typeScript.length > 0 ? typeScript : sourcesIn(findJavaScript(defaults));
  const emit = typeScript.length === 0 && sources.length > 0 ? 'js' : 'ts';
  const isNew = sources.length === 0;
  const config = CONFIG_NAMES.find((name) => existsSync(absolutePath(cwd, name)));

  const files = new Map([
    ['package.json', PACKAGE],
    [
      config ?? CONFIG_NAMES[0],
      configText(posix.join(sourceFolder(sources), 'generated/pools'), emit),
    ],
  ]);
  if (isNew && !project.tsconfig) files.set('tsconfig.json', TSCONFIG);
  // The example imports from the default out folder, which an existing config may have moved.
  const hasExample = isNew && !config;
  if (hasExample) files.set('src/greeter.ts', WORKER).set('src/main.ts', MAIN);
  for (const [name, text] of files) {
    console.log(`${create(absolutePath(cwd, name), text) ? 'created' : 'kept   '} ${name}`);
  }

  const missing = (...names: string[]): string =>
    names.filter((n) => !isInstalled(n, cwd)).join(' ');
  const [needed, tools] = [missing('poolgen'), isNew ? missing('typescript', '@types/node') : ''];
  const steps = [
    needed && `npm install ${needed}`,
    tools && `npm install --save-dev ${tools}`,
    'npx poolgen build',
    hasExample && 'npx tsx src/main.ts',
  ];
  const declare =
    emit === 'js' ? 'name a module in poolgen.yaml' : 'put @Pool on an exported class';
  const first = hasExample ? 'Next:' : `Next, ${declare}, and run:`;
  console.log(['', first, ...steps.filter(Boolean).map((step) => `  ${step}`)].join('\n'));
}

/** Generated code goes where the project's own tools will compile it. */
function sourceFolder(sources: readonly string[]): string {
  const folders = sources.map((file) => (file.includes('/') ? file.split('/')[0]! : '.'));
  if (folders.length === 0 || folders.includes('src')) return 'src';
  return folders.find((folder) => !/^(\.|tests?|scripts|public|static|bin)$/.test(folder)) ?? '.';
}

function create(file: string, text: string): boolean {
  mkdirSync(dirname(file), { recursive: true });
  try {
    writeFileSync(file, text, { flag: 'wx' });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  }
}
