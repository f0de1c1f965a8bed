import type { AppView } from '../view.js';
import { fill, html, region } from './dom.js';
import { moment, relative } from './format.js';

export function drawRuns({ runs, now }: AppView): void {
  const rows = runs.map(({ owner, name, when, at }) =>
    html(
      'li',
      '',
      html('b', '', `${owner}.${name}`),
      html('span', 'soon', relative(at, now)),
      html('code', 'muted', when),
      html('span', 'muted', moment(at)),
    ),
  );
  fill(region('runs'), rows);
}
