import { isPlainObject, type OptionValues } from '../../runtime/options/check.js';
import { findConflicts } from '../../runtime/options/conflicts.js';
import { EnvText } from '../../runtime/options/deferred.js';
import type { Declaration, Running } from '../declarations/running.js';
import { hasStoredMembers } from '../declarations/settle.js';
import { placeOfName } from '../diagnostics/place.js';
import type { Report } from '../diagnostics/report.js';
import { suggest } from '../diagnostics/suggest.js';
import { findInLayers, placeInLayers } from '../options/layer.js';
import { placeIn } from '../options/placed.js';
import type { Sources } from '../project/sources.js';
import { findUnsavableFields } from '../workers/fields.js';
import { BATCH_HANDLER, isHook } from '../workers/hook-names.js';

/** The options of each job that has any, by method name. */
export function jobOptionsOf({ options }: Declaration): [string, OptionValues][] {
  return isPlainObject(options.jobs)
    ? Object.entries(options.jobs as Record<string, OptionValues>)
    : [];
}

export function checkConflicts({ kind, name, options, layers }: Declaration, report: Report): void {
  for (const { path, at, message } of findConflicts(kind, options)) {
    const written = findInLayers(layers, path)!;
    const [cause, advice] = message.split('. ');
    const missing = /^needs (\w+(?: or \w+)?)$/.exec(message)?.[1];
    // A key that is there with a bad value has been reported as that.
    if (missing && written.parts?.has(missing)) continue;
    const fix = advice ?? (missing ? `Add ${missing}` : 'Change one of the two, or remove it');
    report.error(
      placeIn(written, at),
      `In the ${kind} ${name}, ${path.join('.')} ${cause}.`,
      `${fix}.`,
    );
  }
  if (options.indexed instanceof EnvText) {
    const cause = 'indexed decides the type of an item, so it cannot hold a variable.';
    report.error(placeInLayers(layers, ['indexed'], 'value'), cause, 'Write true or false.');
  }
}

export function checkJobNames(running: Running, report: Report): void {
  const { class: worker, jobs, layers, kind } = running;
  const names = jobs.map(({ name }) => name);
  for (const [name] of jobOptionsOf(running)) {
    if (names.includes(name)) continue;
    const method = worker.methods.find((each) => each.name === name);
    const why = method?.isPublic
      ? `is not a job of this ${kind}`
      : 'is not public, so it is no job';
    report.error(
      placeInLayers(layers, ['jobs', name], 'key'),
      method ? `${worker.name}.${name} ${why}.` : `${worker.name} has no method ${name}.`,
      suggest(name, names, 'Remove these options.'),
    );
  }
}

export function checkExcluded(running: Running, report: Report): void {
  const { class: worker, layers, kind } = running;
  const names = worker.memberNames;
  for (const layer of layers) {
    const listed = [layer.values.exclude ?? []].flat() as unknown[];
    listed.forEach((name, index) => {
      const refuse = (cause: string, fix: string): void =>
        report.error(placeInLayers([layer], ['exclude', index], 'value'), cause, fix);
      if (typeof name !== 'string') {
        refuse('exclude is read at build time, so it cannot hold a variable.', 'Write the name.');
      } else if (!names.includes(name)) {
        // These speak of many classes, and not each has every method.
        if (layer.isDefaults || (running.inHub && layer === running.yaml)) return;
        refuse(`${worker.name} has no method ${name}.`, suggest(name, names, 'Remove it.'));
      } else if (isHook(name) || (kind === 'batcher' && name === BATCH_HANDLER)) {
        const cause = `poolgen calls ${worker.name}.${name} by its name, also when it is excluded.`;
        refuse(cause, 'Remove it from exclude. If it is not meant for poolgen, rename it.');
      }
    });
  }
}

export function checkSavedState(running: Running, sources: Sources): void {
  const { class: worker, options } = running;
  const isStored = hasStoredMembers(running);
  const hibernates = options.hibernateAfter !== undefined && options.hibernateAfter !== Infinity;
  if (!isStored && !hibernates) return;
  const why = isStored ? 'is distributed' : 'has hibernateAfter';
  if (isStored && worker.isModule) {
    return sources.report.error(
      running.worker!.place,
      `The members of the distributed factory ${running.name} would share the state of one module.`,
      'Name a class as the worker.',
    );
  }
  for (const { node, reason } of findUnsavableFields(running, sources)) {
    sources.report.error(
      placeOfName(node),
      `${worker.name} ${why}, but its state cannot be saved: ${reason}.`,
      'Add onHibernate() to return the state as plain data, and onWake(snapshot) to restore it.',
    );
  }
}
