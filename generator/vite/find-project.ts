import { readFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { HEADER } from '../../templates/text.js';
import type { BuildOptions } from '../api.js';
import { walk } from '../dev/walk.js';
import { DEFAULT_OUT } from '../options/config-schema.js';
import { absolutePath, isFile, relativePath } from '../project/paths.js';
import { parseRecord, RECORD_FILE } from '../stale/record.js';
import type { Logger, PoolgenOptions } from './types.js';

const CONFIG_IN_SCRIPT = /\bpoolgen\b[^&|;]*\s(?:--config|-c)[\s=]+["']?([^\s"'&|;]+)/;
const SECTION = /^(pools|batchers|schedulers|factories|taskers|pipelines):/m;
const DECORATOR = /\b(Pool|Batcher|Scheduler|Factory|Pipeline)\b|export \* from/;
const IMPORT = /\bfrom\s*['"]poolgen(-runtime)?['"]/;

/**
 * How to build the project around Vite's root. Gives nothing where there is nothing to build, or
 * where a build might lack the project's config, and so overwrite good output with bad.
 */
export function findProject(
  root: string,
  { cwd, config }: PoolgenOptions,
  logger: Pick<Logger, 'info'>,
): BuildOptions | undefined {
  if (cwd !== undefined || config !== undefined) {
    return { cwd: absolutePath(root, cwd ?? '.'), config };
  }
  const folders = upToPackage(absolutePath(root));
  const home = folders.at(-1)!;
  const scripted = configInScripts(home);
  if (scripted !== undefined) return { cwd: home, config: scripted };
  const configured = folders.find((folder) =>
    ['yaml', 'yml'].some((ending) => isFile(`${folder}/poolgen.${ending}`)),
  );
  if (configured) return { cwd: configured };
  const recorded = configInRecord(absolutePath(home, DEFAULT_OUT));
  if (recorded !== undefined) return { cwd: home, config: recorded };

  const { files } = walk(home);
  const elsewhere = files.find((file) => isSignOfOtherConfig(file, home));
  if (elsewhere === undefined) return files.some(mayDeclare) ? { cwd: home } : undefined;
  logger.info(
    `poolgen: nothing is built, since ${relativePath(home, elsewhere)} points to a config ` +
      'elsewhere. Give the plugin its "config" or "cwd", or "build: false".',
  );
  return undefined;
}

/** Whether a change to this file could make a project of a folder that was none. */
export function mayStartProject(file: string): boolean {
  return /^poolgen\.ya?ml$/.test(basename(file)) || mayDeclare(file);
}

/** A decorator may be renamed or passed on by another module, but some file imports it by name. */
function mayDeclare(file: string): boolean {
  const text = /\.[cm]?[jt]sx?$/.test(file) ? textOf(file) : '';
  return IMPORT.test(text) && DECORATOR.test(text);
}

function isSignOfOtherConfig(file: string, home: string): boolean {
  if (/\.ya?ml$/.test(file)) return /poolgen/.test(basename(file)) || SECTION.test(textOf(file));
  const isOutput = /\/supervisor\.[jt]s$/.test(file) && textOf(file).startsWith(HEADER);
  return isOutput && dirname(file) !== absolutePath(home, DEFAULT_OUT);
}

/** From `root` up to its package's folder. Outside any package, only `root`. */
function upToPackage(root: string): string[] {
  const folders = [root];
  for (const folder of folders) {
    if (isFile(`${folder}/package.json`)) return folders;
    if (dirname(folder) !== folder) folders.push(dirname(folder));
  }
  return [root];
}

function configInScripts(home: string): string | undefined {
  try {
    const { scripts } = JSON.parse(textOf(`${home}/package.json`)) as { scripts?: object };
    return CONFIG_IN_SCRIPT.exec(Object.values(scripts ?? {}).join(';'))?.[1];
  } catch {
    return undefined;
  }
}

/** The config that this out folder was last built from, if it had one. */
function configInRecord(out: string): string | undefined {
  try {
    const config = absolutePath(out, parseRecord(textOf(`${out}/${RECORD_FILE}`)).config.path);
    return isFile(config) ? config : undefined;
  } catch {
    return undefined;
  }
}

function textOf(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}
