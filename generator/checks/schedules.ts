import {
  checkCron,
  checkTimezone,
  hasRunOut,
  readCron,
} from '../../runtime/kinds/scheduler/when.js';
import type { OptionValues } from '../../runtime/options/check.js';
import type { Running } from '../declarations/running.js';
import { placeOfName } from '../diagnostics/place.js';
import type { Report } from '../diagnostics/report.js';
import { placeInLayers } from '../options/layer.js';
import { jobOptionsOf } from './options.js';

export function checkSchedules(running: Running, report: Report): void {
  for (const [name, options] of jobOptionsOf(running)) {
    checkTimes(running, name, options, report);
    const job = running.jobs.find((each) => each.name === name);
    if (!job || !(options.cron ?? options.every)) continue;
    const needed = job.calls.map(({ parameters }) =>
      parameters.find((p) => !p.optional && !p.rest),
    );
    if (needed.every(Boolean)) {
      report.error(
        placeOfName(needed[0]!.node ?? job.node),
        `${running.class.name}.${name} runs by the clock, which passes no ${needed[0]!.name}.`,
        'Make the parameter optional, or remove it.',
      );
    }
  }
}

/** A value that holds a variable is not text yet, and is checked when the app starts. */
function checkTimes(running: Running, job: string, options: OptionValues, report: Report): void {
  const check = (
    option: string,
    problemOf: (text: string) => string | undefined,
    fix: string,
  ): void => {
    const value = options[option];
    const problem = typeof value === 'string' ? problemOf(value) : undefined;
    if (problem === undefined) return;
    const place = placeInLayers(running.layers, ['jobs', job, option], 'value');
    report.error(place, `In the scheduler ${running.name}, jobs.${job}.${option} ${problem}.`, fix);
  };
  const usage = "Write [second] minute hour day month weekday [year], as in '30 2 * * *'.";
  // The job's name decides the values of H, as it does at run time.
  check('cron', (text) => checkCron(text, job), usage);
  if (typeof options.cron === 'string' && hasRunOut(readCron(options.cron, undefined, job))) {
    const place = placeInLayers(running.layers, ['jobs', job, 'cron'], 'value');
    const cause = `In the scheduler ${running.name}, the last date of jobs.${job}.cron has passed.`;
    report.warning(place, cause, 'Name a later year, or remove the schedule.');
  }
  check('timezone', checkTimezone, "Correct it, or remove it to use the machine's zone.");
}
