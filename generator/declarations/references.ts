import { readdirSync, realpathSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { ts } from 'ts-morph';
import type { ConfigPath } from '../config/config.js';
import type { Place } from '../diagnostics/place.js';
import { closest, suggest } from '../diagnostics/suggest.js';
import { isInstalled, packageNameOf } from '../project/packages.js';
import { absolutePath, isFile } from '../project/paths.js';
import { moduleSymbolOf, type Sources } from '../project/sources.js';

const SOURCE_FILE = /\.([cm]?[jt]s|[jt]sx)$/;

/** An export of one of the user's modules. */
export interface Target {
  readonly file: ts.SourceFile;
  readonly name: string;
  readonly symbol: ts.Symbol;
}

/** Finds `./path.ts#export`, relative to the file in which it is written. */
export function resolveReference(text: string, place: Place, sources: Sources): Target | undefined {
  const hash = text.includes('#') ? text.lastIndexOf('#') : text.length;
  const [path, name] = [text.slice(0, hash).trim(), text.slice(hash + 1).trim()];
  const file = resolveModule(path, place, sources);
  if (!file) return undefined;
  const exported = sources.valuesOf(file);
  const symbol = exported.get(name);
  if (symbol) return { file, name, symbol };

  const names = [...exported.keys()];
  if (!name) {
    const fix = `Write it as ${path}#${names.length === 1 ? names[0] : 'Name'}, with no space before the #.`;
    sources.report.error(place, `${path} names a module, but none of its exports.`, fix);
    return undefined;
  }
  const isDeclared = sources.checker
    .resolveName(name, file, ts.SymbolFlags.Value, true)
    ?.declarations?.some((declaration) => declaration.getSourceFile() === file);
  const fix = isDeclared ? `Export ${name} there.` : suggest(name, names, 'Export it there.');
  sources.report.error(
    place,
    `${sources.report.nameOf(file.fileName)} does not export ${name}.`,
    fix,
  );
  return undefined;
}

/** Like a reference, but a path alone stands for the whole module, under the name `*`. */
export function resolveWorker(text: string, place: Place, sources: Sources): Target | undefined {
  if (text.includes('#') && !findModule(text.trim(), place)) {
    return resolveReference(text, place, sources);
  }
  const file = resolveModule(text.trim(), place, sources);
  const symbol = file && moduleSymbolOf(file);
  if (file && symbol) return { file, name: '*', symbol };
  if (file) sources.report.error(place, `${text} exports nothing.`, 'Export its functions.');
  return undefined;
}

/** A module of the project or, failing that, the name of a package that `folder` can import. */
export function resolveListed(
  { path, place }: ConfigPath,
  folder: string,
  sources: Sources,
): ts.SourceFile | string | undefined {
  const name = packageNameOf(path);
  if (name === undefined || findModule(path, place)) return resolveModule(path, place, sources);
  if (isInstalled(name, folder)) return path;
  if (SOURCE_FILE.test(path)) return resolveModule(path, place, sources);
  const fix = `Install it: npm install ${name}. For a module of your own, write ./${path}.`;
  sources.report.error(place, `There is no package ${name}.`, fix);
  return undefined;
}

export function resolveModule(
  path: string,
  place: Place,
  sources: Sources,
): ts.SourceFile | undefined {
  const found = findModule(path, place);
  if (found === undefined) {
    const written = absolutePath(dirname(place.file), path);
    const likely = closest(basename(written), namesIn(dirname(written)));
    const fix = likely ? `Did you mean ${likely}?` : 'Give a path relative to this file.';
    sources.report.error(place, `There is no module ${path}.`, fix);
    return undefined;
  }
  const { program } = sources;
  const file = program.getSourceFile(found) ?? program.getSourceFile(realpathSync(found));
  if (file) return file;
  sources.wanted.add(found);
  // This stands only if the file is still missing once the program has been loaded with it.
  sources.report.error(
    place,
    `${path} is not one of the project's sources.`,
    'Name your own module.',
  );
  return undefined;
}

function findModule(path: string, place: Place): string | undefined {
  const written = absolutePath(dirname(place.file), path);
  const candidates = [
    written.replace(/\.([cm]?)js(x?)$/, '.$1ts$2'),
    written,
    ...['.ts', '.tsx', '/index.ts', '.js', '/index.js'].map((ending) => written + ending),
  ];
  return candidates.find((each) => SOURCE_FILE.test(each) && isFile(each));
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch {
    return [];
  }
}
