// The tables of docs/benchmarks.md. Each stands between `<!-- bench:NAME -->` and `<!-- /bench -->`.
import { bestOf } from './measure.js';
import { figure } from './report.js';

const MARKED = /(<!-- bench:(\w+) -->)[^]*?(<!-- \/bench -->)/g;

const major = ({ machine }) => parseInt(machine.node);
const amount = (value, unit) => `${figure(value)}${unit.endsWith('/s') ? '/s' : ` ${unit}`}`;
const delay = (row) => (row ? `${figure(row.delayP99)} / ${figure(row.delayMax)}` : '');

function table(head, rows) {
  return [head, head.map(() => '---'), ...rows]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}

/** The rows that each run gives for a workload, with the runs of one workload side by side. */
function byWorkload(runs, rowsOf) {
  const names = new Set(runs.flatMap(({ workloads }) => workloads.map(({ name }) => name)));
  const rows = [...names].flatMap((name) =>
    runs.flatMap((run) =>
      run.workloads
        .filter((workload) => workload.name === name)
        .flatMap(rowsOf)
        .map(([title, ...cells]) => [title, major(run), ...cells]),
    ),
  );
  const grouped = [...new Set(rows.map(([title]) => title))].map((title) =>
    rows.filter((row) => row[0] === title),
  );
  return grouped.flatMap((same) => same.map(([title, ...cells], i) => [i ? '' : title, ...cells]));
}

function comparison({ title, unit, rows }, verdict) {
  const { settings, of, ours, theirs, against, ratio } = verdict;
  const isVariant = settings !== 'default' && rows.filter((r) => r.role === 'poolgen').length > 1;
  const label = [title, isVariant && settings, of !== 'value' && of].filter(Boolean).join(', ');
  const shown = (value) => amount(value, of === 'value' ? unit : 'ms');
  return [label, shown(ours), shown(theirs), against, ratio.toFixed(ratio < 10 ? 2 : 1)];
}

function comparisons(runs, group) {
  const rowsOf = (workload) =>
    workload.group === group ? workload.verdicts.map((one) => comparison(workload, one)) : [];
  return table(
    ['Workload', 'Node', 'poolgen', 'Peer', 'Which', 'Times better'],
    byWorkload(runs, rowsOf),
  );
}

function delays(runs) {
  const rowsOf = ({ title, unit, rows }) => {
    const best = (role) =>
      bestOf(
        rows.filter((row) => row.role === role),
        unit,
      );
    if (best('poolgen').delayMax === undefined) return [];
    return [[title, ...['poolgen', 'peer', 'text'].map(best).map(delay)]];
  };
  return table(
    ['Workload', 'Node', 'poolgen', 'Fastest peer', 'With JSON text'],
    byWorkload(runs, rowsOf),
  );
}

function health(runs) {
  const titles = new Set(runs.flatMap((run) => run.health.map(({ title }) => title)));
  const cell = (title, run) => {
    const check = run.health.find((one) => one.title === title);
    return check ? amount(check.value, check.unit) : '';
  };
  const rows = [...titles].map((title) => [title, ...runs.map((run) => cell(title, run))]);
  return table(['Measure', ...runs.map((run) => `Node ${major(run)}`)], rows);
}

function machines(runs) {
  const lineOf = ({ machine: { node, cores, cpu }, date }) =>
    `- Node ${node}, on ${cores} cores of ${cpu}, on ${date.slice(0, 10)}`;
  return runs.map(lineOf).join('\n');
}

export function fillPage(page, runs) {
  const parts = { delays, health, machines };
  return page.replace(MARKED, (_, open, name, close) =>
    [open, (parts[name] ?? comparisons)(runs, name), close].join('\n\n'),
  );
}
