import type { Sample } from '../view.js';
import { html, svg } from './dom.js';

export interface Series {
  readonly key: Exclude<keyof Sample, 'at'>;
  readonly label: string;
  readonly colour: 'blue' | 'green' | 'amber' | 'red' | 'violet';
}

export interface Plot {
  readonly title: string;
  readonly series: readonly Series[];
  format(this: void, value: number): string;
}

/** The stretch of time that every plot shows. */
export interface Span {
  readonly from: number;
  readonly to: number;
}

type Point = readonly [x: number, y: number];

/** The side of the drawing's square, which the styles stretch. */
const SIDE = 100;

export function drawPlot(plot: Plot, samples: readonly Sample[], span: Span): HTMLElement {
  const { title, series, format } = plot;
  const values = samples.flatMap((sample) => series.map(({ key }) => sample[key] ?? 0));
  const top = roundUp(Math.max(0, ...values));
  const lines = series.toReversed().map(({ key, colour }) => {
    const points = samples.map(({ at, [key]: value }): Point | undefined => {
      const x = (SIDE * (at - span.from)) / (span.to - span.from);
      return value === undefined ? undefined : [x, SIDE * (1 - value / top)];
    });
    return drawLine(points, colour);
  });
  const legend = series.map(({ key, label, colour }) => {
    const latest = samples.findLast((sample) => sample[key] !== undefined)?.[key];
    const value = html('b', '', latest === undefined ? '–' : format(latest));
    return html('li', colour, `${label} `, value);
  });
  const drawing = { viewBox: `0 0 ${SIDE} ${SIDE}`, preserveAspectRatio: 'none' };
  return html(
    'figure',
    'plot',
    html('figcaption', '', title, html('span', 'scale', format(top))),
    svg('svg', { ...drawing, role: 'img', 'aria-label': `${title} over time` }, ...lines),
    html('ul', 'legend', ...legend),
  );
}

/** A missing point breaks the line. */
function drawLine(points: readonly (Point | undefined)[], colour: string): SVGElement {
  const stretches: Point[][] = [];
  points.forEach((point, i) => {
    if (point && points[i - 1]) stretches.at(-1)!.push(point);
    else if (point) stretches.push([point]);
  });
  const through = (stretch: Point[]): string =>
    stretch.map(([x, y]) => `${x.toFixed(2)} ${y.toFixed(2)}`).join('L');
  // `h0` makes a dot of a point that stands alone.
  const line = stretches.map((stretch) => `M${through(stretch)}h0`);
  const area = stretches.map((each) => `M${through(each)}V${SIDE}H${each[0]![0].toFixed(2)}Z`);
  return svg(
    'g',
    { class: colour },
    svg('path', { class: 'area', d: area.join('') }),
    svg('path', { class: 'line', d: line.join('') }),
  );
}

/** The next round number, so that the scale does not change with every sample. */
function roundUp(value: number): number {
  if (value === 0) return 1;
  const unit = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 3, 5, 10].find((step) => step * unit >= value)! * unit;
}
