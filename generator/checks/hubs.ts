import { isRunning, type Declaration } from '../declarations/running.js';
import type { Report } from '../diagnostics/report.js';
import { suggest } from '../diagnostics/suggest.js';
import { placeInLayers } from '../options/layer.js';

/** What concerns the classes of a hub together. */
export function checkHub(declared: readonly Declaration[], report: Report): void {
  const classes = declared.filter(isRunning);
  for (const { class: worker, name, worker: named } of classes) {
    const first = classes.find((each) => each.class.name === worker.name)!;
    if (first.worker === named) continue;
    report.error(
      named!.place,
      `The factory ${name} has a class named ${worker.name} already, at ${report.where(first.worker!.place)}.`,
      'Rename one of them, or give it a factory of another name.',
    );
  }

  const { yaml, name: hub } = declared[0]!;
  // A class that could not be read may have the methods in question.
  if (!yaml || classes.length < declared.length) return;
  const refuse = (name: string, known: string[], path: (string | number)[]): void => {
    if (known.includes(name)) return;
    report.error(
      placeInLayers([yaml], path, path[0] === 'jobs' ? 'key' : 'value'),
      `No class of the factory ${hub} has ${path[0] === 'jobs' ? 'the job' : 'a method'} ${name}.`,
      suggest(name, known, 'Remove it.'),
    );
  };
  const jobs = classes.flatMap((each) =>
    each.jobs.flatMap(({ name }) => [name, `${each.class.name}.${name}`]),
  );
  for (const name of Object.keys(yaml.values.jobs ?? {})) refuse(name, jobs, ['jobs', name]);
  const methods = classes.flatMap((each) => each.class.memberNames);
  [yaml.values.exclude].flat().forEach((name, index) => {
    if (typeof name === 'string') refuse(name, methods, ['exclude', index]);
  });
}
