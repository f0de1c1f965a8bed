import type { Running } from '../declarations/running.js';
import { placeOfName } from '../diagnostics/place.js';
import type { Report } from '../diagnostics/report.js';
import { jobOptionsOf } from './options.js';

export function checkSchedules(running: Running, report: Report): void {
  for (const [name, options] of jobOptionsOf(running)) {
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
