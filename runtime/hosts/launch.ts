import type { WorkerEntry } from '../base/generated-folder.js';
import type { Housed } from '../base/home.js';

/** What a tree says of its workers' code. */
export interface Launchable extends WorkerEntry, Housed {
  /** `launchFiles` or `launchBundle`, as its `entry` asks. A lone tasker has neither. */
  readonly launch?: (tree: Launchable) => Launch;
}

/**
 * How a new thread or process loads the generated entry. Scripts are text, so that no bundler
 * rewrites them, and so that they also serve a worker side that an earlier release bundled.
 */
export interface Launch {
  /** An expression that gives a promise. It reads the variables `link` and `source`. */
  readonly script: string;
  /** What the worker sees as its main script. */
  readonly main: string;
  readonly source?: string;
  /** The generated folder, unless the entry is bundled. */
  readonly folder?: string;
}

export const quote = (text: string | undefined): string => JSON.stringify(text);

/** Gives `process.argv` and `require.main` what they have when Node runs a file. */
export function asMain(main: string, isCommonJs: boolean, load: string): string {
  return `(async main => {
const { createRequire, Module } = process.getBuiltinModule('node:module');
const { pathToFileURL } = process.getBuiltinModule('node:url');
const moduleAt = filename => Object.assign(new Module(filename), { filename, paths: createRequire(filename).resolve.paths('_') });
globalThis[Symbol.for('poolgen.host')] = link;
process.setSourceMapsEnabled?.(true);
process.argv.splice(1, Infinity, main);
if (${isCommonJs}) process.mainModule = moduleAt(main);
${load}
})(${quote(main)})`;
}
