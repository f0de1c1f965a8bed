import { bestOf } from './measure.js';
import { figure } from './report.js';

const CHARTED = ['markdown', 'http', 'tree', 'rows-out', 'copied-256kb', 'cpu', 'records', 'tiny'];

// Mid tones on no background, which read on a light page and on a dark one.
const TEXT = '#737d89';
const OURS = '#2f81f7';
const THEIRS = '#8b949e';

const PANEL = { width: 420, height: 184, label: 84, bar: 220, row: 23 };

/** Each library at its best, and apart from those the best that was handed JSON text. */
function barsOf({ unit, rows, screened }) {
  // A library that reached the full rounds is shown by those.
  const bestBy = (matches) =>
    bestOf(rows.filter(matches), unit) ?? bestOf(screened.filter(matches), unit);
  const libraries = new Set([...rows, ...screened].map(({ library }) => library));
  const plain = [...libraries].map((name) =>
    bestBy((row) => row.library === name && row.role !== 'text'),
  );
  const text = bestBy((row) => row.role === 'text');
  return text ? [...plain, { ...text, library: 'JSON text' }] : plain;
}

function panel(workload, index) {
  const { title, unit } = workload;
  const bars = barsOf(workload);
  const longest = Math.max(...bars.map((bar) => bar.value));
  const lines = bars.map(({ role, library, value }, i) => {
    const y = 46 + i * PANEL.row;
    const width = Math.max(1.5, (value / longest) * PANEL.bar);
    const style = role === 'poolgen' ? ` fill="${OURS}" font-weight="600"` : '';
    const fill = role === 'poolgen' ? OURS : THEIRS;
    return `
    <text x="${PANEL.label - 8}" y="${y + 12}" text-anchor="end"${style}>${library}</text>
    <rect x="${PANEL.label}" y="${y}" width="${width.toFixed(1)}" height="15" rx="2" fill="${fill}"/>
    <text x="${(PANEL.label + width + 6).toFixed(1)}" y="${y + 12}"${style}>${figure(value)}</text>`;
  });
  const scale = `${unit.replace('/s', ' a second')}; more is better`;
  const [x, y] = [(index % 2) * PANEL.width + 8, (index >> 1) * (PANEL.height + 10) + 4];
  return `
  <g transform="translate(${x} ${y})">
    <text y="16" font-size="15" font-weight="600">${title}</text>
    <text y="34" font-size="12">${scale}</text>${lines.join('')}
  </g>`;
}

/** The main workloads as an SVG, with each peer at whichever of its settings did best. */
export function drawChart({ machine, workloads }) {
  const panels = CHARTED.flatMap((name) => workloads.filter((workload) => workload.name === name));
  const width = PANEL.width * 2;
  const height = Math.ceil(panels.length / 2) * (PANEL.height + 10) + 26;
  const note = `poolgen with default options, each peer at its best settings. ${machine.cores} workers on ${machine.cores} cores, Node ${machine.node}.`;
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" height="${height}" role="img" font-family="system-ui, sans-serif" font-size="13" fill="${TEXT}">
  <title>poolgen beside other worker pools</title>${panels.map(panel).join('')}
  <text x="8" y="${height - 8}" font-size="12">${note}</text>
</svg>
`;
}
