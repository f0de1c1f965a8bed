import type { StepView } from '../view.js';
import { figure, html } from './dom.js';
import { count, short } from './format.js';

/** A pipeline's source and stages, from left to right. The fullest stage is marked. */
export function drawFlow(steps: readonly StepView[]): HTMLElement {
  const most = Math.max(...steps.slice(1).map(({ backlog }) => backlog));
  const boxes = steps.map(({ name, rate, backlog, failed }, index) => {
    const figures = [
      figure('per second', short(rate)),
      figure(index === 0 ? 'in flight' : 'backlog', count(backlog)),
      failed > 0 && figure('failed', count(failed), 'alarming'),
    ];
    const isFullest = index > 0 && backlog > 0 && backlog === most;
    return html(
      'li',
      isFullest ? 'step fullest' : 'step',
      html('b', '', name),
      html('dl', 'counters', ...figures),
    );
  });
  return html('ol', 'flow', ...boxes);
}
