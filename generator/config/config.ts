import { realpathSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { foldName, isPlainObject, type OptionValues } from '../../runtime/options/check.js';
import { EnvText } from '../../runtime/options/deferred.js';
import { mapValues, pickFields } from '../../runtime/options/merge.js';
import { appFields, SECTIONS, type Kind } from '../../runtime/options/schema.js';
import { placeOfFile, type Place } from '../diagnostics/place.js';
import type { Report } from '../diagnostics/report.js';
import { buildFields, configFields, DEFAULT_OUT, KINDS } from '../options/config-schema.js';
import { checkLayer, type Layer } from '../options/layer.js';
import { partAt, placedObject, placeIn, type Placed } from '../options/placed.js';
import { absolutePath, isFile } from '../project/paths.js';
import { checkEngine } from './engine.js';
import { readConfigText } from './text.js';

export const CONFIG_NAMES = ['poolgen.yaml', 'poolgen.yml'] as const;

/** A path as the config gives it. */
export interface ConfigPath {
  readonly path: string;
  readonly place: Place;
}

export interface ConfigEntry {
  readonly kind: Kind;
  readonly name: string;
  readonly place: Place;
  readonly layer: Layer;
}

export interface BundleConfig {
  /** Where the key stands. */
  readonly place: Place;
  readonly external: readonly ConfigPath[];
  readonly include: readonly ConfigPath[];
}

export interface Config {
  readonly file: string | undefined;
  /** The folder of the config file or, without one, the working folder. */
  readonly root: string;
  readonly out: string;
  readonly tsconfig: ConfigPath | undefined;
  readonly emit: 'ts' | 'js';
  readonly imports: '.js' | '.ts' | 'none' | undefined;
  readonly bundle: BundleConfig | undefined;
  readonly errors: readonly ConfigPath[];
  readonly values: readonly ConfigPath[];
  /** The options of the app itself. */
  readonly app: Layer;
  readonly defaults: Layer | undefined;
  /** In the order of the file. */
  readonly entries: readonly ConfigEntry[];
}

export function findConfig(
  cwd: string,
  given: string | undefined,
  report: Report,
): string | undefined {
  if (given !== undefined) {
    const file = absolutePath(cwd, given);
    if (isFile(file)) return absolutePath(realpathSync(dirname(file)), basename(file));
    report.fatal(placeOfFile(file), 'There is no such config file.', 'Check the path.');
  }
  const [file, other] = CONFIG_NAMES.map((name) => absolutePath(cwd, name)).filter(isFile);
  if (other) {
    const cause = `Both ${CONFIG_NAMES.join(' and ')} exist.`;
    report.fatal(placeOfFile(other), cause, 'Delete one, or choose one with --config.');
  }
  return file;
}

export async function readConfig(
  cwd: string,
  file: string | undefined,
  report: Report,
): Promise<Config> {
  const root = file === undefined ? cwd : dirname(file);
  const source =
    file === undefined
      ? placedObject(new Map(), placeOfFile(root))
      : (await import('./yaml.js')).parseYaml(file, readConfigText(file, report), report);
  return interpretConfig(root, file, source, report);
}

export function interpretConfig(
  root: string,
  file: string | undefined,
  source: Placed,
  report: Report,
): Config {
  const { values } = checkLayer(configFields, withoutExtensions(source), '', report);
  if (!isPlainObject(source.value)) report.throwIfFailed();
  refuseVariables(values, source, report);
  checkEngine(values.engine, source, report);

  const pathAt = (path: unknown, ...at: (string | number)[]): ConfigPath[] =>
    typeof path === 'string'
      ? [{ path, place: (partAt(source, ...at) ?? partAt(source, at[0]!)!).place }]
      : [];
  const pathsAt = (list: unknown, ...at: string[]): ConfigPath[] =>
    Array.isArray(list) ? list.flatMap((path, index) => pathAt(path, ...at, index)) : [];
  const bundle = values.bundle === true ? {} : values.bundle;
  const defaults = isPlainObject(values.defaults) ? values.defaults : undefined;
  return {
    file,
    root,
    out: absolutePath(root, pathAt(values.out, 'out')[0]?.path ?? DEFAULT_OUT),
    tsconfig: pathAt(values.tsconfig, 'tsconfig')[0],
    emit: values.emit === 'js' ? 'js' : 'ts',
    imports: values.imports as Config['imports'],
    bundle: isPlainObject(bundle)
      ? {
          place: placeIn(partAt(source, 'bundle')!, 'key'),
          external: pathsAt(bundle.external, 'bundle', 'external'),
          include: pathsAt(bundle.include, 'bundle', 'include'),
        }
      : undefined,
    errors: pathsAt(values.errors, 'errors'),
    values: pathsAt(values.values, 'values'),
    app: { values: pickFields(appFields, values), source },
    defaults: defaults && {
      values: defaults,
      source: partAt(source, 'defaults')!,
      isDefaults: true,
    },
    entries: entriesOf(values, source),
  };
}

/** Keys that start with `x-` or a dot are the user's own, and mostly hold anchors. */
function withoutExtensions(source: Placed): Placed {
  if (!isPlainObject(source.value)) return source;
  const parts = [...source.parts!].filter(([key]) => !/^(x-|\.|\$schema$)/i.test(key));
  return placedObject(new Map(parts), source.place);
}

/** A variable is read when the app starts, too late for whatever decides what is generated. */
function refuseVariables(values: OptionValues, source: Placed, report: Report): void {
  const refuse = (value: unknown, ...path: string[]): void => {
    if (![value].flat().some((item) => item instanceof EnvText)) return;
    const cause = `${path.join('.')} is read at build time, so it cannot hold a variable.`;
    report.error(partAt(source, ...path)!.place, cause, 'Write the value itself.');
  };
  for (const key of [...Object.keys(buildFields), 'defaults']) refuse(values[key], key);
  if (isPlainObject(values.bundle)) {
    mapValues(values.bundle, (value, key) => refuse(value, 'bundle', key));
  }
  for (const section of Object.values(SECTIONS)) {
    refuse(values[section], section);
    if (!isPlainObject(values[section])) continue;
    mapValues(values[section], (entry, name) => refuse(entry, section, name));
  }
}

function entriesOf(values: OptionValues, source: Placed): ConfigEntry[] {
  return [...source.parts!].flatMap(([key, section]) => {
    const kind = KINDS.find((each) => SECTIONS[each] === foldName(key));
    const checked = kind && values[SECTIONS[kind]];
    if (!kind || !isPlainObject(checked) || section !== partAt(source, SECTIONS[kind])) return [];
    // A name with nothing under it is an entry too. One with anything else was reported.
    return [...section.parts!]
      .filter(([, entry]) => entry.value === null || isPlainObject(entry.value))
      .map(([name, entry]) => {
        const given = Object.hasOwn(checked, name) ? (checked[name] as OptionValues) : {};
        return {
          kind,
          name,
          place: placeIn(entry, 'key'),
          layer: { values: given, source: entry },
        };
      });
  });
}
