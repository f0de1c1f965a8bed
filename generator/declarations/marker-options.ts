import { isPlainObject } from '../../runtime/options/check.js';
import { pickFields } from '../../runtime/options/merge.js';
import {
  attemptFields,
  jobFields,
  kindFields,
  scheduledJobFields,
  scheduleFields,
  workerFields,
  type Fields,
  type Kind,
} from '../../runtime/options/schema.js';
import type { Place } from '../diagnostics/place.js';
import type { Report } from '../diagnostics/report.js';
import { classFields, sourceFields } from '../options/config-schema.js';
import { checkLayer, type Layer } from '../options/layer.js';
import { placedObject, type Placed } from '../options/placed.js';
import type { Marker } from './markers.js';

export const MARKER_KINDS: Partial<Record<Marker['name'], Kind>> = {
  Pool: 'pool',
  Batcher: 'batcher',
  Scheduler: 'scheduler',
  Factory: 'factory',
  Pipeline: 'pipeline',
};

export interface ClassOptions {
  readonly name: string | undefined;
  readonly layer: Layer;
}

export function classOptions(marker: Marker, report: Report): ClassOptions {
  const kind = MARKER_KINDS[marker.name];
  const fields: Fields = {
    name: { type: 'text' },
    ...(kind === 'pipeline' ? sourceFields : classFields),
    ...(kind ? kindFields[kind] : workerFields),
  };
  const source = marker.args[0] ?? placedObject(new Map(), marker.place);
  const { name, ...values } = checkLayer(fields, source, `@${marker.name}`, report).values;
  return { name: name as string | undefined, layer: { values, source } };
}

/** What a method's decorator says, in the form that `jobs` gives it. */
export function methodOptions(marker: Marker, method: string, kind: Kind, report: Report): Layer {
  const { values, source } =
    marker.name === 'Job' ? jobOptions(marker, report) : scheduleOptions(marker, report);
  const isRouted = kind === 'pool' || kind === 'factory';
  const known = marker.name === 'Job' && !isRouted ? pickFields(attemptFields, values) : values;
  const jobs = nest(method, source, marker.place);
  return { values: { jobs: { [method]: known } }, source: nest('jobs', jobs, marker.place) };
}

function jobOptions({ args: [options], place }: Marker, report: Report): Layer {
  return checkLayer(jobFields, options ?? placedObject(new Map(), place), '@Job', report);
}

function scheduleOptions({ name, args: [when, options], place }: Marker, report: Report): Layer {
  const key = name === 'Cron' ? 'cron' : 'every';
  const others = Object.keys(scheduleFields).filter(
    (each) => key === 'cron' || each !== 'timezone',
  );
  const fields = Object.fromEntries(
    [key, ...others].map((each) => [each, scheduledJobFields()[each]!]),
  );
  if (!when) {
    const example = name === 'Cron' ? "@Cron('0 3 * * *')" : "@Every('5s')";
    report.error(place, `@${name} does not say when to run.`, `Write it as ${example}.`);
  }
  // Options that are no object are checked as they are, which reports them.
  if (options && !isPlainObject(options.value)) checkLayer(fields, options, `@${name}`, report);
  const parts = new Map(isPlainObject(options?.value) ? options.parts : []);
  if (when) parts.set(key, { ...when, key: place });
  return checkLayer(fields, placedObject(parts, place), `@${name}`, report);
}

function nest(key: string, part: Placed, place: Place): Placed {
  return placedObject(new Map([[key, { ...part, key: place }]]), place);
}
