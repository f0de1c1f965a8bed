import type { ConfigEntry } from '../config/config.js';
import { partAt, placeIn } from '../options/placed.js';
import type { Sources } from '../project/sources.js';
import type { Declared } from './collect.js';
import { resolveWorker } from './references.js';

/** The classes of a hub that the config names: those under `workers`, then the other decorated ones. */
export function fromHubEntry(
  { kind, name, place, layer }: ConfigEntry,
  decorated: readonly Declared[],
  sources: Sources,
): Declared[] {
  const { report } = sources;
  const { worker, workers, create, ...values } = layer.values;
  const keyPlace = (key: string): Declared['place'] => placeIn(partAt(layer.source, key)!, 'key');
  const several = `The factory ${name} has several classes`;
  if (worker !== undefined) {
    report.error(
      keyPlace('worker'),
      `${several}, so it has no one worker.`,
      'List it under workers.',
    );
  }
  if (create !== undefined) {
    const fix = 'Set create in the @Worker or @Factory of the class that it makes.';
    report.error(keyPlace('create'), `${several}, and create can make only one.`, fix);
  }
  const references = [workers ?? []].flat() as unknown[];
  if (references.length + decorated.length === 0) {
    const fix = 'List each as "./path.ts#Class".';
    report.error(keyPlace('workers'), `The factory ${name} has no workers.`, fix);
  }

  const unlisted = new Set(decorated);
  const listed = references.map((reference, index) => {
    const { place } = partAt(layer.source, 'workers', index) ?? partAt(layer.source, 'workers')!;
    if (typeof reference !== 'string') {
      const cause = 'workers is read at build time, so it cannot hold a variable.';
      report.error(place, cause, 'Write the path itself.');
      return { worker: undefined, decorator: undefined };
    }
    const target = resolveWorker(reference, place, sources);
    const same = [...unlisted].find((each) => each.worker?.symbol === target?.symbol);
    if (same) unlisted.delete(same);
    return { worker: target && { ...target, place }, decorator: same?.decorator };
  });
  return [...listed, ...unlisted].map(({ worker, decorator }) => {
    return { kind, name, place, worker, decorator, yaml: { ...layer, values }, inHub: true };
  });
}
