import { ts } from 'ts-morph';
import { isPlainObject } from '../../runtime/options/check.js';
import { EnvText } from '../../runtime/options/deferred.js';
import type { Running } from '../declarations/running.js';
import type { Place } from '../diagnostics/place.js';
import { suggest } from '../diagnostics/suggest.js';
import { placeInLayers } from '../options/layer.js';
import { partAt } from '../options/placed.js';
import type { Sources } from '../project/sources.js';
import { isUntyped, readBatch } from '../workers/batch.js';
import { jobOptionsOf } from './options.js';
import { readerOf } from './source.js';

/** `siblings` are all the declarations that run the same class, which share its `@Job`s. */
export function checkKeys(running: Running, siblings: readonly Running[], sources: Sources): void {
  if (running.kind === 'batcher' || running.kind === 'pipeline')
    return checkItemKey(running, sources);
  const { report } = sources;
  for (const [name, { key }] of jobOptionsOf(running)) {
    const job = running.jobs.find((each) => each.name === name);
    if (!job || typeof key !== 'string') continue;
    const path = ['jobs', name, 'key'];
    const isOwn = running.yaml && partAt(running.yaml.source, ...path);
    if (!(isOwn ? [running] : siblings).some(usesKeys)) {
      report.error(
        placeInLayers(running.layers, path, 'key'),
        `The key of ${name} has no effect, since the ${running.kind} ${running.name} does not route by hash.`,
        'Set mode: hash, or remove the key.',
      );
    }
    const place = placeInLayers(running.layers, path, 'value');
    const [first = '', ...steps] = key.split('.');
    const { parameters } = job.widest;
    const parameter = parameters.find((each) => each.name === first);
    if (parameter) {
      checkPath(parameter.type, [first], steps, place, sources);
    } else {
      const fix = suggest(
        first,
        parameters.map((each) => each.name),
        'Remove the key.',
      );
      report.error(place, `${running.class.name}.${name} has no parameter ${first}.`, fix);
    }
  }
}

function usesKeys({ options: { mode, endpoints, distributed, rateLimit } }: Running): boolean {
  if (distributed || (isPlainObject(rateLimit) && rateLimit.perKey)) return true;
  const way = isPlainObject(endpoints) ? endpoints.balance : mode;
  // A custom router is told the key, and a variable may say hash.
  return way === 'hash' || way instanceof EnvText || (typeof way === 'string' && way.includes('#'));
}

function checkItemKey(running: Running, sources: Sources): void {
  const {
    kind,
    options,
    jobs: [job],
    layers,
  } = running;
  const item =
    kind === 'pipeline'
      ? readerOf(running)?.widest.result
      : job && readBatch(job.widest, options.indexed === true, sources)?.item;
  if (!item || typeof options.key !== 'string') return;
  checkPath(
    item,
    ['item'],
    options.key.split('.'),
    placeInLayers(layers, ['key'], 'value'),
    sources,
  );
}

function checkPath(
  start: ts.Type,
  walked: string[],
  steps: readonly string[],
  place: Place,
  { checker, report }: Sources,
): void {
  const membersOf = (given: ts.Type): ts.Type[] => {
    const type = (checker.getBaseConstraintOfType(given) ?? given).getNonNullableType();
    return isUntyped(given) ? [given] : type.isUnion() ? type.types : [type];
  };
  let types = membersOf(start);
  for (const step of steps) {
    const isOpen = (type: ts.Type): boolean =>
      isUntyped(type) ||
      (type.flags & ts.TypeFlags.NonPrimitive) !== 0 ||
      (/^\d+$/.test(step) ? type.getNumberIndexType() : type.getStringIndexType()) !== undefined;
    if (types.some(isOpen)) return;
    const found = types.flatMap((type) =>
      type.getApparentProperties().filter((p) => p.name === step),
    );
    if (found.length === 0) {
      const objects = types.filter((type) => type.flags & ts.TypeFlags.StructuredType);
      const names = new Set(
        objects.flatMap((type) => type.getProperties().map(({ name }) => name)),
      );
      const fix = suggest(step, [...names], 'Name a property that exists.');
      return report.error(place, `${walked.join('.')} has no property ${step}.`, fix);
    }
    types = found.flatMap((property) => membersOf(checker.getTypeOfSymbol(property)));
    walked.push(step);
  }
}
