import { ACTIVITIES, type AppView, type DeclarationView, type WorkerView } from '../view.js';
import { fill, html, region } from './dom.js';
import { count } from './format.js';

export function drawTree({ declarations, strategy, pid }: AppView): void {
  const details = [`pid ${pid}`, strategy].filter(Boolean).join(' · ');
  const root = html('div', 'root', html('b', '', 'app'), html('span', 'muted', details));
  fill(region('tree'), [root, ...declarations.map(drawBranch)]);
}

function drawBranch(declaration: DeclarationView): HTMLElement {
  const { name, kind, state, size, workers, activities } = declaration;
  const unlisted = size - workers.length;
  const census = ACTIVITIES.filter((activity) => activities[activity] > 0).map((activity) =>
    html('li', activity, `${count(activities[activity])} ${activity}`),
  );
  return html(
    'div',
    'branch',
    html(
      'div',
      'node',
      html('b', '', name),
      html('span', 'muted', kind),
      html('span', `badge ${state}`, state),
    ),
    size > 0 &&
      html(
        'ul',
        'workers',
        ...workers.map(drawWorker),
        unlisted > 0 && html('li', 'muted', `and ${count(unlisted)} more`),
      ),
    size > 0 && html('ul', 'legend', ...census),
  );
}

function drawWorker(worker: WorkerView): HTMLElement {
  const { index, activity, label, running, queued, restarts } = worker;
  const cell = html('li', `worker ${activity}`, String(index));
  const heading = `Worker ${index}${label ? ` (${label})` : ''}: ${activity}`;
  cell.title = `${heading}\n${running} running, ${queued} queued, ${restarts} restarts`;
  return cell;
}
