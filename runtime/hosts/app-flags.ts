import { groupFlags, parseNodeOptions, type Flag } from '../base/flags.js';

const PRELOAD = /^(-r|--require|--import|--(?:experimental-)?loader)[= ](.+)/;

/** Where the app was when it loaded poolgen, and so most likely when Node read its flags. */
export const startFolder = /* @__PURE__ */ currentFolder();

export interface AppFlags {
  readonly execArgv: Flag[];
  readonly nodeOptions: Flag[];
  /** Some have been rewritten, so Node's own way to pass them on will not do. */
  readonly areAnchored: boolean;
}

/** The app's flags, with preloads that name the same modules after the app has changed its folder. */
export function appFlags(): AppFlags {
  let areAnchored = false;
  const anchor = (flag: Flag): Flag => {
    const [, name, specifier] = PRELOAD.exec(flag.join(' ')) ?? [];
    const found = specifier && findPreload(name!, specifier);
    if (!found) return flag;
    areAnchored = true;
    return [name!, found];
  };
  const execArgv = groupFlags(process.execArgv).map(anchor);
  const nodeOptions = parseNodeOptions(process.env.NODE_OPTIONS).map(anchor);
  return { execArgv, nodeOptions, areAnchored };
}

/** Gives nothing if the specifier still leads where it did. */
function findPreload(flag: string, specifier: string): string | undefined {
  const { createRequire } = process.getBuiltinModule('node:module');
  const { pathToFileURL } = process.getBuiltinModule('node:url');
  const from = (folder: string | undefined): string | undefined => {
    try {
      return createRequire(`${folder}/`).resolve(specifier);
    } catch {
      return undefined;
    }
  };
  const here = currentFolder();
  // The shell's folder is for an app that had moved before it loaded poolgen.
  const file = from(startFolder) ?? from(process.env.PWD);
  if (file) {
    if (file === from(here)) return undefined;
    return /^-?-r/.test(flag) ? file : pathToFileURL(file).href;
  }
  if (flag !== '--import' || here === startFolder || specifier.includes(':')) return undefined;
  // A package that only `import` can resolve, which takes a module in that folder.
  const [code, parent] = [`return import(${JSON.stringify(specifier)})`, `${startFolder}/_.js`];
  const script = `import M from 'node:module'; await new M()._compile(...${JSON.stringify([code, parent])})`;
  return `data:text/javascript,${encodeURIComponent(script)}`;
}

/** It may have been deleted. */
export function currentFolder(): string | undefined {
  try {
    return process.cwd();
  } catch {
    return undefined;
  }
}
