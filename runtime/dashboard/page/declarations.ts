import type { AppView, DeclarationView } from '../view.js';
import { figure, fill, html, region } from './dom.js';
import { drawFlow } from './flow.js';
import { count, duration, short } from './format.js';
import { drawPlot, type Plot, type Span } from './plot.js';

const PLOTS: readonly Plot[] = [
  {
    title: 'Throughput',
    format: (value) => `${short(value)}/s`,
    series: [
      { key: 'completed', label: 'done', colour: 'green' },
      { key: 'failed', label: 'failed', colour: 'red' },
    ],
  },
  {
    title: 'Run time',
    format: duration,
    series: [
      { key: 'runP50', label: 'p50', colour: 'blue' },
      { key: 'runP99', label: 'p99', colour: 'violet' },
    ],
  },
  {
    title: 'Wait time',
    format: duration,
    series: [
      { key: 'waitP50', label: 'p50', colour: 'blue' },
      { key: 'waitP99', label: 'p99', colour: 'violet' },
    ],
  },
  {
    title: 'Queue depth',
    format: short,
    series: [
      { key: 'queued', label: 'queued', colour: 'amber' },
      { key: 'running', label: 'running', colour: 'blue' },
    ],
  },
];

const SHORTEST_SPAN_MS = 20_000;

export function drawDeclarations({ declarations, now, historyMs }: AppView): void {
  const starts = declarations.map(({ samples }) => samples[0]?.at ?? now);
  const from = Math.max(Math.min(now - SHORTEST_SPAN_MS, ...starts), now - historyMs);
  const cards = declarations.map((declaration) => drawCard(declaration, { from, to: now }));
  fill(region('declarations'), cards);
}

export function drawTotals({ declarations }: AppView): void {
  // A pipeline's items are counted as the jobs of its stages.
  const counted = declarations.filter(({ kind }) => kind !== 'pipeline');
  const sum = (pick: (each: DeclarationView) => number): number =>
    counted.reduce((total, each) => total + pick(each), 0);
  const total = (label: string, key: 'size' | 'running' | 'queued' | 'completed'): HTMLElement =>
    figure(label, count(sum((each) => each[key])), 'card');
  const failed = sum((each) => each.failed);
  fill(region('totals'), [
    figure('Jobs per second', short(sum((each) => each.samples.at(-1)?.completed ?? 0)), 'card'),
    total('Running', 'running'),
    total('Queued', 'queued'),
    total('Workers', 'size'),
    total('Completed', 'completed'),
    figure('Failed', count(failed), failed > 0 ? 'card alarming' : 'card'),
  ]);
}

function drawCard(declaration: DeclarationView, span: Span): HTMLElement {
  const { name, kind, traits, samples, stored, isEngineAway, flow } = declaration;
  const counters = (['completed', 'failed', 'retried', 'restarts'] as const).map((key) =>
    figure(key, count(declaration[key]), key === 'failed' && declaration[key] ? 'alarming' : ''),
  );
  const isQuiet = samples.every((it) => it.completed + it.failed + it.queued + it.running === 0);
  return html(
    'section',
    'card declaration',
    html(
      'header',
      '',
      html('h3', '', name),
      html('span', 'muted', [kind, ...traits].join(' · ')),
      html('dl', 'counters', ...counters),
    ),
    flow.length > 0 && drawFlow(flow),
    stored && drawStored(stored),
    isEngineAway &&
      html(
        'p',
        'stored away',
        'The engine does not answer, so the counts of all nodes are unknown',
      ),
    !isQuiet && html('div', 'plots', ...PLOTS.map((plot) => drawPlot(plot, samples, span))),
  );
}

function drawStored(stored: NonNullable<DeclarationView['stored']>): HTMLElement {
  const states = ['queued', 'delayed', 'running', 'failed', 'completed'] as const;
  const counts = states.map((state) =>
    figure(state, count(stored[state]), state === 'failed' && stored[state] ? 'alarming' : ''),
  );
  const title = html('span', 'muted', 'In the engine, over all nodes');
  return html('div', 'stored', title, html('dl', 'counters', ...counts));
}
