import { readdirSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { basename } from 'node:path';
import { packageAround, packageNameOf } from '../project/packages.js';
import { relativePath } from '../project/paths.js';
import type { SurveyedFile } from './bundle-survey.js';

/** Strongest first. */
export const GRADES = [
  /** Nothing that imports it can be bundled. */
  'unbundlable',
  /** It has a native part, and no fallback in sight. */
  'native',
  /** Some of what it does fails away from its folder. */
  'files',
  /** It may do without its folder. */
  'optional',
  /** What it loads cannot be seen. */
  'unknown',
] as const;

/** What ties a package to its own folder. */
export interface Need {
  readonly grade: (typeof GRADES)[number];
  /** Follows the package's name. */
  readonly reason: string;
}

const LOCATION =
  /(?<!typeof |[\w$.])(__dirname|__filename|poolgenModuleUrl|require\d*\.resolve)\d*\b/;
const MAKES_REQUIRE = /createRequire\w*\)?\((poolgenModuleUrl|__filename\d*)\)/g;
const COMPUTED_LOAD = /(?<![\w$.])(require|import)\((?!""\)|\)|[^()]*\) \{)/;
/** esbuild renames a `require` that a module makes for itself. */
const OWN_REQUIRE = /(?<![\w$.])_*require\d*\("(?!node:)([^"]+)"\)/g;
/** Unrolled, so that megabytes of inlined wasm do not exhaust the matcher's stack. */
const STRING =
  /"[^"\\\n]*(?:\\.[^"\\\n]*)*"|'[^'\\\n]*(?:\\.[^'\\\n]*)*'|`[^`\\\n]*(?:\\.[^`\\\n]*)*`/g;
const COMPARISON = /[!=]==? poolgenModuleUrl|poolgenModuleUrl [!=]=/g;
const ADDON_LOADER = /^(bindings|node-gyp-build.*|(@mapbox\/)?node-pre-gyp|require-addon)$/;
const FILE_ACCESS = /^(node:)?(fs|fs\/promises|worker_threads|child_process)$/;
const NO_ASSET = /^(package\.json|licen[cs]e.*|.*\.(md|map))$/i;

const withoutStrings = (code: string): string => code.replace(STRING, '""');

/** The lines that use where their file lies, other than to make a `require` or to compare it. */
function locatingLines(code: string): string[] {
  // A template may hold code.
  const withoutText = (line: string): string =>
    line.replace(STRING, (text) => (text.includes('${') ? text : ''));
  const lines = code.replace(MAKES_REQUIRE, '').replace(COMPARISON, '').split('\n');
  return lines.filter((line) => LOCATION.test(line) && LOCATION.test(withoutText(line)));
}

/** What a file of the project's own does that a bundle may break. */
export function doubtAbout({ code }: SurveyedFile): { reason: string; sign: RegExp } | undefined {
  if (locatingLines(code).length > 0) {
    const sign = /__dirname|__filename|import\.meta\.\w+|require\.resolve/;
    return { reason: 'uses the place of its own file', sign };
  }
  if (code.search(MAKES_REQUIRE) >= 0) {
    return { reason: 'makes a require of its own', sign: /createRequire\(/ };
  }
  if (COMPUTED_LOAD.test(withoutStrings(code))) {
    return {
      reason: 'loads a module by a computed name',
      sign: /\b(require|import)\((?!\s*['"][^'"]*['"]\s*\))/,
    };
  }
  return undefined;
}

/** Judges a package by those of its files that the workers import, and by the code that is kept of them. */
export function needOf(folder: string, files: readonly SurveyedFile[]): Need | undefined {
  const blocked = files.find(({ obstacle }) => obstacle !== undefined);
  if (blocked) {
    const reason = blocked.path.endsWith('.node')
      ? 'has a native addon'
      : `cannot be bundled: ${blocked.obstacle}`;
    return { grade: 'unbundlable', reason };
  }
  const kept = files.filter(({ code }) => code !== '');
  const code = kept.map((file) => file.code).join('');
  const imported = kept.flatMap(({ imports }) => imports.map(({ specifier }) => specifier));
  if (imported.some((specifier) => /^poolgen(-runtime)?\/runtime(\/core)?$/.test(specifier))) {
    return { grade: /\bbeside:/.test(code) ? 'files' : 'optional', reason: 'uses poolgen' };
  }

  const locating = locatingLines(code);
  const makesRequire = code.search(MAKES_REQUIRE) >= 0;
  const computes = COMPUTED_LOAD.test(
    withoutStrings(makesRequire ? code.replace(/require\d+\(/g, 'require(') : code),
  );
  const hasLoader = imported.some((specifier) => ADDON_LOADER.test(packageNameOf(specifier) ?? ''));
  const mayLoadAddon = hasLoader || /\.node["`]/.test(code);
  if (locating.length === 0 && !makesRequire && !computes && !mayLoadAddon) return undefined;

  const shipped = filesUnder(folder);
  if (hasPlatformPackages(folder))
    return { grade: 'native', reason: 'has a binary for each platform' };
  if (hasLoader || (shipped.some((file) => file.endsWith('.node')) && (mayLoadAddon || computes))) {
    const hasFallback = /\btry \{[^}]*\brequire/.test(code);
    return { grade: hasFallback ? 'optional' : 'native', reason: 'has a native addon' };
  }
  const bundled = files.map(({ path }) => relativePath(folder, path));
  const named = locating.length > 0 && namedFile(locating, code, shipped, bundled);
  if (named) return { grade: 'files', reason: `uses its own ${named}` };
  if (locating.some((line) => /(Worker|fork|spawn|exec|read(dir|File))\w*\)?\(/.test(line))) {
    return { grade: 'files', reason: 'uses its own files' };
  }
  const unseen =
    makesRequire &&
    [...code.matchAll(OWN_REQUIRE)].find(
      ([, name]) => !isBuiltin(name!) && !imported.includes(name!),
    );
  if (unseen) return { grade: 'files', reason: `loads ${unseen[1]} by a require of its own` };
  if (computes) return { grade: 'unknown', reason: 'loads a module by a computed name' };
  const resolves = locating.some((line) => /require\d*\.resolve\(/.test(line));
  if (resolves || (locating.length > 0 && imported.some((each) => FILE_ACCESS.test(each)))) {
    return { grade: 'unknown', reason: 'may use files in its own folder' };
  }
  return undefined;
}

/** A file or folder that the package ships, and that its code names. */
function namedFile(
  locating: readonly string[],
  code: string,
  shipped: readonly string[],
  bundled: readonly string[],
): string | undefined {
  const namesIn = (text: string): Set<string> =>
    new Set(text.match(STRING)?.flatMap((literal) => literal.slice(1, -1).split('/')));
  const near = namesIn(locating.join('\n'));
  const anywhere = namesIn(code);
  for (const file of bundled) anywhere.delete(basename(file));
  const isAsset = (name: string): boolean => /\.\w+$/.test(name) && !NO_ASSET.test(name);
  return (
    shipped.findLast((file) => near.has(basename(file)) || near.has(basename(file, '.js'))) ??
    shipped.find((file) => isAsset(basename(file)) && anywhere.has(basename(file)))
  );
}

function hasPlatformPackages(folder: string): boolean {
  const { optionalDependencies } = packageAround(folder) as { optionalDependencies?: object };
  const names = Object.keys(optionalDependencies ?? {});
  return [/darwin/, /linux/].every((platform) => names.some((name) => platform.test(name)));
}

/** A package's files and folders, without those of its dependencies. */
function filesUnder(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => name !== 'node_modules' && !name.startsWith('.'))
    .flatMap((entry) => {
      const inside = entry.isDirectory() ? filesUnder(`${folder}/${entry.name}`) : [];
      return [entry.name, ...inside.map((file) => `${entry.name}/${file}`)];
    })
    .sort();
}
