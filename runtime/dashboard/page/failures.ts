import type { AppView, FailureView } from '../view.js';
import { html, region } from './dom.js';
import { count, moment, relative } from './format.js';

/** Rows are kept from one update to the next, so that an open stack stays open. */
let rows = new Map<string, HTMLElement>();

export function drawFailures({ failures, now, pid }: AppView): void {
  const list = region('failures');
  const before = rows;
  rows = new Map();
  for (const failure of failures) {
    // After a restart, the app counts its failures from 1 again.
    const key = `${pid} ${failure.id} ${failure.message}`;
    const row = before.get(key) ?? createRow(failure);
    const time = row.querySelector('time')!;
    time.textContent = relative(failure.at, now);
    time.title = moment(failure.at);
    row.querySelector('.repeats')!.textContent =
      failure.count > 1 ? `×${count(failure.count)}` : '';
    rows.set(key, row);
  }
  for (const [key, row] of before) if (!rows.has(key)) row.remove();
  // Moving a row would drop a selection, so the order holds still while a stack is being read.
  const isBeingRead = list.querySelector('[open]') !== null;
  [...rows.values()].forEach((row, i) => {
    const isPlaced = isBeingRead ? row.isConnected : list.children[i] === row;
    if (!isPlaced) list.insertBefore(row, list.children[i] ?? null);
  });
}

function createRow({ what, source, type, message, stack }: FailureView): HTMLElement {
  const summary = html(
    'summary',
    '',
    html('span', 'badge failed', what),
    html('b', '', source),
    html('span', 'message', html('span', 'muted', `${type} `), message),
    html('span', 'repeats'),
    html('time', 'muted'),
  );
  return html('li', '', html('details', '', summary, html('pre', '', stack)));
}
