import type { ts } from 'ts-morph';
import type { Kind } from '../../runtime/options/schema.js';
import { camelCase } from '../../templates/names.js';
import type { Config, ConfigEntry } from '../config/config.js';
import { placeOfName, type Place } from '../diagnostics/place.js';
import { closest } from '../diagnostics/suggest.js';
import { workerKeyOf } from '../options/config-schema.js';
import type { Layer } from '../options/layer.js';
import { partAt } from '../options/placed.js';
import { stemOf } from '../project/paths.js';
import type { Sources } from '../project/sources.js';
import { classOptions, MARKER_KINDS } from './marker-options.js';
import { fromHubEntry } from './hub-entry.js';
import type { Markers } from './markers.js';
import { resolveWorker, type Target } from './references.js';

/** One named thing to run, with its options still apart by source. A hub is one for each class. */
export interface Declared {
  readonly kind: Kind;
  readonly name: string;
  readonly place: Place;
  /** The class or module, and where it was named. Absent for a tasker, and after a mistake. */
  readonly worker: (Target & { readonly place: Place }) | undefined;
  /** From `@Pool` or one of its like. */
  readonly decorator: Layer | undefined;
  readonly yaml: Layer | undefined;
  /** It is one class of a hub: a factory that has several, or that lists its `workers`. */
  readonly inHub?: true;
}

interface Decorated extends Declared {
  /** Whether this is the default pool of a class that has only `@Worker`. */
  readonly implied: boolean;
}

/** The config's entries in their order, then the other decorated classes by path and position. */
export function collectDeclarations(
  config: Config,
  markers: Markers,
  sources: Sources,
): Declared[] {
  const decorated = new Set(markers.classes.flatMap((node) => fromClass(node, markers, sources)));
  const names = [...decorated].map(({ name }) => name);
  const configured = config.entries.flatMap((entry) => {
    const classes = [...decorated].filter((each) => isSameFactory(each, entry));
    if (classes.length > 1 || entry.layer.values.workers !== undefined) {
      for (const each of classes) decorated.delete(each);
      return fromHubEntry(entry, classes, sources);
    }
    const overridden = [...decorated].find(
      ({ name, kind, implied }) => name === entry.name && (kind === entry.kind || implied),
    );
    if (overridden) decorated.delete(overridden);
    return fromEntry(entry, overridden, names, sources);
  });
  // A class that the config runs as another kind has no use for its default pool.
  const runOtherwise = new Set(
    configured.filter(({ kind }) => kind !== 'pool').map(({ worker }) => worker?.symbol),
  );
  const kept = [...decorated].filter(
    (each) => !each.implied || !runOtherwise.has(each.worker?.symbol),
  );
  const marked = kept.map((each): Declared => {
    const isAlone = !kept.some((other) => other !== each && isSameFactory(each, other));
    return isAlone ? each : { ...each, inHub: true };
  });
  // Pipelines start after their stages, and so restart along with them under `rest-for-one`.
  const rank = ({ kind }: Declared): number => (kind === 'pipeline' ? 1 : 0);
  return [...configured, ...marked].sort((a, b) => rank(a) - rank(b));
}

function isSameFactory(one: Declared, other: Pick<Declared, 'kind' | 'name'>): boolean {
  return one.kind === 'factory' && other.kind === 'factory' && one.name === other.name;
}

function fromClass(node: ts.ClassDeclaration, markers: Markers, sources: Sources): Decorated[] {
  const all = markers
    .on(node)
    .map((marker) => ({ marker, ...classOptions(marker, sources.report) }));
  const runners = all.filter(({ marker }) => marker.name !== 'Worker');
  const behaviour = all.findLast(({ marker }) => marker.name === 'Worker');
  const worker = exportedClass(node, sources);
  const fallback =
    behaviour?.name ?? camelCase(node.name?.text ?? stemOf(node.getSourceFile().fileName));
  return (runners.length > 0 ? runners : [behaviour!]).map(({ marker, name, layer }) => ({
    kind: MARKER_KINDS[marker.name] ?? 'pool',
    name: name ?? fallback,
    place: partAt(layer.source, 'name')?.place ?? marker.place,
    worker,
    decorator: runners.length > 0 ? layer : undefined,
    yaml: undefined,
    implied: runners.length === 0,
  }));
}

function exportedClass(node: ts.ClassDeclaration, sources: Sources): Declared['worker'] {
  const file = node.getSourceFile();
  const { symbol } = sources.checker.getTypeAtLocation(node);
  const name = sources.exportName(file, symbol);
  const place = placeOfName(node);
  if (name !== undefined) return { file, name, symbol, place };
  sources.report.error(
    place,
    `The class ${symbol.name} is not exported, so no worker can load it.`,
    `Write "export class ${symbol.name}" at the top level of its module.`,
  );
  return undefined;
}

function fromEntry(
  { kind, name, place, layer }: ConfigEntry,
  overridden: Declared | undefined,
  decoratedNames: readonly string[],
  sources: Sources,
): Declared {
  const key = workerKeyOf(kind);
  const { [key]: reference, ...values } = layer.values;
  const written = partAt(layer.source, key);
  let worker = overridden?.worker;
  if (typeof reference === 'string') {
    const target = resolveWorker(reference, written!.place, sources);
    worker = target && { ...target, place: written!.place };
  } else if (reference !== undefined) {
    const cause = `${key} is read at build time, so it cannot hold a variable.`;
    sources.report.error(written!.place, cause, 'Write the path itself.');
  } else if (!overridden && kind !== 'tasker' && !namesWorker(layer, key)) {
    const likely = closest(
      name,
      decoratedNames.filter((each) => each !== name),
    );
    sources.report.error(
      place,
      `The ${kind} ${name} names no ${key}, and no decorator declares a ${kind} of that name.`,
      likely ? `Did you mean ${likely}?` : `Add "${key}: ./path.ts#Class" under it.`,
    );
  }
  return {
    kind,
    name,
    place,
    worker,
    decorator: overridden?.decorator,
    yaml: { ...layer, values },
  };
}

/** A `worker` that is misspelt or malformed has been reported as that. */
function namesWorker({ source }: Layer, wanted: string): boolean {
  return [...(source.parts ?? [])].some(([key, { value }]) => value && closest(key, [wanted]));
}
