import { isPlainObject, type OptionValues } from './check.js';
import { attemptFields, type Fields } from './schema.js';

/**
 * Lays one level of checked options over a weaker one, key by key. What the stronger level says
 * for the whole worker also beats what the weaker one said for a single job.
 */
export function mergeOptions(weaker: OptionValues, stronger: OptionValues): OptionValues {
  const workerWide = Object.entries(stronger).filter(([key]) => Object.hasOwn(attemptFields, key));
  const overrule = (job: OptionValues): OptionValues =>
    mergeKeys(job, Object.fromEntries(workerWide.filter(([key]) => key in job)));
  const base = isPlainObject(weaker.jobs)
    ? { ...weaker, jobs: mapValues(weaker.jobs, (job) => overrule(job as OptionValues)) }
    : weaker;
  const merged = mergeKeys(base, stronger);
  // A schedule is either one or the other, so the stronger level's choice replaces the weaker's.
  for (const [method, job] of Object.entries((stronger.jobs ?? {}) as Record<string, object>)) {
    const target = (merged.jobs as Record<string, OptionValues>)[method]!;
    if ('cron' in job && !('every' in job)) delete target.every;
    if ('every' in job && !('cron' in job)) delete target.cron;
  }
  return merged;
}

export function mergeKeys(weaker: OptionValues, stronger: OptionValues): OptionValues {
  const merged = mapValues(stronger, (value, key) => {
    const below = Object.hasOwn(weaker, key) ? weaker[key] : undefined;
    return isPlainObject(below) && isPlainObject(value) ? mergeKeys(below, value) : value;
  });
  return { ...weaker, ...merged };
}

export function mapValues<T, U>(
  record: Readonly<Record<string, T>>,
  change: (value: T, key: string) => U,
): Record<string, U> {
  return Object.fromEntries(
    Object.entries(record).map(([key, value]) => [key, change(value, key)]),
  );
}

/** The part of `values` that `fields` knows. */
export function pickFields(fields: Fields, values: OptionValues): OptionValues {
  return Object.fromEntries(Object.entries(values).filter(([key]) => Object.hasOwn(fields, key)));
}
