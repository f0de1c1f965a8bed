import { PoolgenError } from '../base/errors.js';
import { printNodeOptions, type Flag } from '../base/flags.js';
import { findHome, type Housed } from '../base/home.js';
import { appFlags, currentFolder, startFolder } from './app-flags.js';
import type { HostRecipe } from './create-host.js';

/** Flags that choose what the app's process runs, or whose work is done. */
const APP_ONLY_FLAG =
  /^(-e|-p|-pe|-i|--(eval|print|input-type|inspect|debug|watch|test|run|env-file))/;
const INSPECT_FLAG = /^--inspect(-brk|-wait)?(=|$)/;

/** Systems give a process 8 MB of stack, of which V8 may use all but a margin for native code. */
const USUAL_STACK_MB = 7;

/** How to start a worker process, up to the arguments that name its script. */
export interface ProcessCommand {
  readonly words: readonly string[];
  readonly env: NodeJS.ProcessEnv;
  /** Where it starts, so that paths in flags mean what they did for the app. */
  readonly startsIn: string | undefined;
  /** Where it then moves. */
  readonly worksIn: string | undefined;
}

export function processCommand({ name, settings, tree }: HostRecipe): ProcessCommand {
  const { execArgv = [], maxHeapMb, stackMb } = settings;
  const app = appFlags();
  const isInherited = ([flag]: Flag): boolean =>
    !APP_ONLY_FLAG.test(flag!) && !(maxHeapMb && /^--max.(old.space|heap).size/.test(flag!));
  const limits = [
    ...(maxHeapMb ? [`--max-old-space-size=${maxHeapMb}`] : []),
    ...(stackMb ? [`--stack-size=${stackMb * 1024}`] : []),
  ];
  // Deno's own `fork` also grants all permissions.
  const flags = process.versions.deno
    ? ['run', '--allow-all', ...limits.map((flag) => `--v8-flags=${flag}`)]
    : [
        ...app.execArgv.filter(isInherited).flat(),
        ...inspectFlags([...app.execArgv, ...app.nodeOptions]),
        ...execArgv,
        ...limits,
      ];
  const words = [...withStack(stackMb), process.execPath, ...flags];
  const env = { ...process.env };
  if (env.NODE_OPTIONS && (app.areAnchored || !app.nodeOptions.every(isInherited))) {
    env.NODE_OPTIONS = printNodeOptions(app.nodeOptions.filter(isInherited));
  }
  const worksIn =
    settings.cwd === undefined ? currentFolder() : findFolder(name, settings.cwd, tree);
  const startsIn = worksIn && startFolder && isFolder(startFolder) ? startFolder : worksIn;
  return { words, env: { ...env, ...settings.env }, startsIn, worksIn };
}

/** Each process needs a port of its own, and none waits for a debugger. */
function inspectFlags(flags: readonly Flag[]): string[] {
  if (!flags.some(([flag]) => INSPECT_FLAG.test(flag!))) return [];
  const url = process.getBuiltinModule('node:inspector').url();
  return [`--inspect=${url ? new URL(url).hostname : '127.0.0.1'}:0`];
}

/** `--stack-size` only tells V8 how far it may go. Past the system's own limit, the process dies. */
function withStack(stackMb = 0): string[] {
  if (stackMb <= USUAL_STACK_MB) return [];
  if (process.platform === 'win32' || !process.getBuiltinModule('node:fs').existsSync('/bin/sh')) {
    const message = `A stackMb above ${USUAL_STACK_MB} needs /bin/sh, or isolation: thread`;
    throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
  }
  return ['/bin/sh', '-c', `ulimit -S -s ${(stackMb + 1) * 1024} && exec "$0" "$@"`];
}

/** A relative path starts at the declaring package, or else at the app's folder. */
function findFolder(name: string, cwd: string, tree: Housed): string {
  const path = process.getBuiltinModule('node:path');
  const folder = [findHome(tree), startFolder]
    .map((base) => path.resolve(base ?? '', cwd))
    .find(isFolder);
  if (folder) return folder;
  // The path may come from a variable, so it is not quoted.
  throw new PoolgenError('POOLGEN_BAD_CONFIG', `The cwd of ${name} is not a folder`);
}

function isFolder(path: string): boolean {
  try {
    return process.getBuiltinModule('node:fs').statSync(path).isDirectory();
  } catch (error) {
    // Under the permission model, a folder can be entered without being readable.
    return (error as NodeJS.ErrnoException).code === 'ERR_ACCESS_DENIED';
  }
}
