import { dirname } from 'node:path';
import { inspect } from 'node:util';
import { isPlainObject, type OptionValues } from '../../runtime/options/check.js';
import { mergeKeys } from '../../runtime/options/merge.js';
import type { Report } from '../diagnostics/report.js';
import { placeInLayers, type Layer } from '../options/layer.js';
import { absolutePath } from '../project/paths.js';

/** What each class of a hub has to itself. Any other option is the whole factory's. */
const OF_A_CLASS = ['create', 'exclude', 'jobs'];

/** The options that each class's decorators give the whole hub. No two classes may disagree. */
export function hubLayers(hub: string, byClass: readonly Layer[][], report: Report): Layer[] {
  const shared = byClass.map((layers) => layers.map(withoutOwnOptions));
  const said = new Map<string, { meaning: string; layers: Layer[] }>();
  for (const layers of shared) {
    for (const [path, value] of leavesOf(
      layers.map(({ values }) => values).reduce(mergeKeys, {}),
    )) {
      const place = placeInLayers(layers, path, 'key');
      const isReference = ['callbacks', 'mode'].includes(path[0]!) && String(value).includes('#');
      const meaning = isReference
        ? absolutePath(dirname(place.file), String(value))
        : inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null });
      const first = said.get(JSON.stringify(path));
      if (!first) said.set(JSON.stringify(path), { meaning, layers });
      if (!first || first.meaning === meaning) continue;
      const other = report.where(placeInLayers(first.layers, path, 'key'));
      report.error(
        place,
        `The classes of the factory ${hub} share its options, and ${path.join('.')} has another value at ${other}.`,
        'Set it on one class only, or to the same value.',
      );
    }
  }
  return shared.flat();
}

function withoutOwnOptions({ values, source }: Layer): Layer {
  const isShared = ([key]: readonly [string, unknown]): boolean => !OF_A_CLASS.includes(key);
  return {
    values: Object.fromEntries(Object.entries(values).filter(isShared)),
    source: { ...source, parts: new Map([...(source.parts ?? [])].filter(isShared)) },
  };
}

function leavesOf(values: OptionValues, path: string[] = []): [string[], unknown][] {
  return Object.entries(values).flatMap(([key, value]): [string[], unknown][] =>
    isPlainObject(value) ? leavesOf(value, [...path, key]) : [[[...path, key], value]],
  );
}

/** A hub's entry as one class sees it. Under `jobs`, `Room.say` is Room's, and `say` every class's. */
export function entryForClass(entry: Layer, className: string, jobs: readonly string[]): Layer {
  const given = entry.values.jobs;
  if (!isPlainObject(given)) return entry;
  const own = jobs.flatMap((job) => {
    const keys = [job, `${className}.${job}`].filter((key) => Object.hasOwn(given, key));
    const options = keys.map((key) => given[key] as OptionValues);
    return keys.length > 0 ? [[job, options.reduce(mergeKeys)] as const] : [];
  });
  return { ...entry, values: { ...entry.values, jobs: Object.fromEntries(own) } };
}

/** The options of the whole hub, from those of its classes, which differ only under `jobs`. */
export function joinOptions(classes: readonly (readonly [string, OptionValues])[]): OptionValues {
  const jobs = classes.flatMap(([name, options]) =>
    Object.entries(options.jobs ?? {}).map(([job, own]) => [`${name}.${job}`, own] as const),
  );
  const shared = { ...classes[0]![1] };
  delete shared.jobs;
  return jobs.length > 0 ? { ...shared, jobs: Object.fromEntries(jobs) } : shared;
}
