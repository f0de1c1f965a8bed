import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { median } from './median.js';
import { CORES } from './workloads.js';

const COLD_STARTS = 9;

/** Runs a file of probes/ in a new process, and returns what it printed last. */
function probe(name, request, flags = []) {
  const file = fileURLToPath(new URL(`probes/${name}.js`, import.meta.url));
  const args = [...flags, file, JSON.stringify(request)];
  const run = spawnSync(process.execPath, args, { encoding: 'utf8', timeout: 180_000 });
  if (run.status !== 0) {
    const end = run.error?.message ?? `The process ended with ${run.signal ?? run.status}.`;
    throw new Error(`${end}\n${run.stderr}`.trim());
  }
  return JSON.parse(run.stdout.trim().split('\n').at(-1));
}

/** Workloads that differ only in poolgen's options share the peers' figures. */
const measured = new Map();

function samplesOf({ load, unit, size, inFlight, calls }, { module, options }, settings) {
  const request = { module, options, load, size, inFlight, calls, ...settings };
  if (load === 'cold') {
    return Array.from({ length: settings.quick ? 1 : COLD_STARTS }, () => probe('cold', request));
  }
  const key = JSON.stringify(request);
  if (!measured.has(key)) measured.set(key, probe('speed', request));
  return measured.get(key).map((rate) => (unit === 'µs' ? 1e6 / rate : rate));
}

export function measureContender(workload, contender, settings) {
  const { role, library, options } = contender;
  const row = { role, library, settings: contender.settings, options };
  try {
    const samples = samplesOf(workload, contender, settings);
    return { ...row, value: median(samples), samples };
  } catch (error) {
    return { ...row, error: error.message };
  }
}

export function measureHealth(check, { quick }) {
  try {
    const figure = probe('health', { name: check.name, size: CORES, quick }, ['--expose-gc']);
    const met =
      figure.value <= (check.atMost ?? Infinity) && figure.value >= (check.atLeast ?? -Infinity);
    return { ...check, ...figure, met };
  } catch (error) {
    return { ...check, error: error.message };
  }
}

const higherIsBetter = (unit) => unit === 'calls/s';

/** The best of the rows that were measured. */
export function bestOf(rows, unit) {
  const sorted = rows.filter((row) => !row.error).sort((a, b) => a.value - b.value);
  return sorted.at(higherIsBetter(unit) ? -1 : 0);
}

/** For each target, how many times better poolgen did than the best peer that it names. */
export function verdictsOf({ targets, unit }, rows) {
  const ours = rows.find((row) => row.role === 'poolgen' && !row.error);
  return targets.flatMap(({ against, times }) => {
    const peers = rows.filter(
      (row) => row.role === 'peer' && row.library === (against ?? row.library),
    );
    const best = bestOf(peers, unit);
    if (!ours || !best) return [];
    const ratio = higherIsBetter(unit) ? ours.value / best.value : best.value / ours.value;
    return {
      against: `${best.library}, ${best.settings}`,
      ratio,
      target: times,
      met: ratio >= times,
    };
  });
}
