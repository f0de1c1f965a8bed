import type { Percentiles } from '../pool/counters.js';
import { stagesOf } from './flow.js';
import type { Monitor, Reading } from './monitor.js';

type Labels = Record<string, string>;

interface Family {
  readonly name: string;
  readonly type: 'counter' | 'gauge' | 'summary';
  readonly help: string;
  series(this: void, reading: Reading, monitor: Monitor): [Labels, number][];
}

type Count = { [Key in keyof Reading]-?: Reading[Key] extends number ? Key : never }[keyof Reading];

const plain =
  (type: Family['type']) =>
  (name: string, key: Count, help: string): Family => ({
    name,
    type,
    help,
    series: (reading) => [[{}, reading[key]]],
  });
const counter = plain('counter');
const gauge = plain('gauge');

const QUANTILES: Record<keyof Percentiles, string> = {
  p50: '0.5',
  p90: '0.9',
  p95: '0.95',
  p99: '0.99',
  max: '1',
};

const summary = (name: string, key: 'wait' | 'run', help: string): Family => ({
  name,
  type: 'summary',
  help,
  series: (reading) =>
    Object.entries(QUANTILES).map(([percentile, quantile]) => [
      { quantile },
      reading[key][percentile as keyof Percentiles] / 1000,
    ]),
});

const byStage = (name: string, key: 'backlog' | 'completed' | 'failed', help: string): Family => ({
  name,
  type: key === 'backlog' ? 'gauge' : 'counter',
  help,
  // One method can be two stages, so the position tells them apart.
  series: (reading, { child }) =>
    stagesOf(child, reading).map((stage, at) => [
      { stage: stage.name, position: `${at + 1}` },
      stage[key],
    ]),
});

const FAMILIES: readonly Family[] = [
  counter('jobs_submitted_total', 'submitted', 'Jobs that have been submitted.'),
  counter('jobs_completed_total', 'completed', 'Jobs that have succeeded.'),
  counter('jobs_failed_total', 'failed', 'Jobs that have failed for good.'),
  counter('jobs_retried_total', 'retried', 'Attempts that failed and were retried.'),
  counter('worker_restarts_total', 'restarts', 'Restarts of workers.'),
  gauge('jobs_queued', 'queued', 'Jobs that are accepted and have not started.'),
  gauge('jobs_running', 'running', 'Jobs that are running.'),
  gauge('jobs_backing_off', 'backingOff', 'Jobs that are between two attempts.'),
  gauge('jobs_blocked', 'blocked', 'Jobs that wait for room in a full queue.'),
  {
    name: 'workers',
    type: 'gauge',
    help: 'Workers, by state.',
    series: ({ activities }) => Object.entries(activities).map(([state, n]) => [{ state }, n]),
  },
  {
    name: 'up',
    type: 'gauge',
    help: '0 while a declaration is restarting, has been given up on, or is stopping or stopped.',
    series: ({ state }) => [[{}, ['idle', 'running', 'paused'].includes(state) ? 1 : 0]],
  },
  {
    name: 'engine_jobs',
    type: 'gauge',
    help: 'Jobs that the engine holds for all nodes, by state.',
    series: (_, { stored }) =>
      Object.entries({ ...stored.answer }).map(([state, n]) => [{ state }, n]),
  },
  {
    name: 'engine_up',
    type: 'gauge',
    help: '0 while the engine does not answer for a distributed declaration.',
    series: (_, { stored }) =>
      stored.answer || stored.isUnanswered ? [[{}, stored.answer ? 1 : 0]] : [],
  },
  byStage(
    'stage_backlog',
    'backlog',
    'Values that have reached a stage of a pipeline, and not left it.',
  ),
  byStage('stage_completed_total', 'completed', 'Values that have passed a stage.'),
  byStage('stage_failed_total', 'failed', 'Values that have failed for good at a stage.'),
  summary('job_wait_seconds', 'wait', 'Time before a job starts, over recent jobs.'),
  summary('job_run_seconds', 'run', 'Run time, over recent jobs.'),
];

export const METRICS_TYPE = 'text/plain; version=0.0.4';

/** In Prometheus's text format. No label names a worker or a job, so the series stay few. */
export function metricsText(monitors: readonly Monitor[]): string {
  const readings = monitors.map((monitor) => [monitor, monitor.read()] as const);
  const lines = FAMILIES.flatMap(({ name: metric, type, help, series }) => [
    `# HELP poolgen_${metric} ${help}`,
    `# TYPE poolgen_${metric} ${type}`,
    ...readings.flatMap(([monitor, reading]) =>
      series(reading, monitor).map(([labels, value]) => {
        const { name } = monitor.child;
        return `poolgen_${metric}{${labelText({ name, kind: reading.kind, ...labels })}} ${value}`;
      }),
    ),
  ]);
  return `${lines.join('\n')}\n`;
}

function labelText(labels: Labels): string {
  const escape = (text: string): string => text.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n');
  return Object.entries(labels)
    .map(([key, value]) => `${key}="${escape(value)}"`)
    .join(',');
}
