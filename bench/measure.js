import { median } from './median.js';
import { contenderProcess, probe, stopContenders } from './processes.js';
import { CORES } from './workloads.js';

/** How many of a role's contenders go on from the screening to the full rounds. */
const FINALISTS = { poolgen: Infinity, peer: 2, text: 1 };
/** The length of a screening round, and of the warm-up before it, as a share of a full round. */
const SHORT = 0.5;
/** A new process or server takes about this long to compile its code and grow its heaps. */
const FIRST_WARM_UP = { ms: 1200 };

const higherIsBetter = (unit) => unit.endsWith('/s');
const bestFirst = (unit) => (a, b) =>
  higherIsBetter(unit) ? b.value - a.value : a.value - b.value;

export const bestOf = (rows, unit) => rows.toSorted(bestFirst(unit))[0];

const lengthOf = ({ calls, ms }, share) => (calls ? { calls: calls * share } : { ms: ms * share });

/** Each figure of a row is the median of its rounds. */
function summarize({ role, library, settings }, rounds) {
  const medians = Object.keys(rounds[0]).map((key) => [key, median(rounds.map((r) => r[key]))]);
  const samples = rounds.map(({ value }) => value);
  return { role, library, settings, ...Object.fromEntries(medians), samples };
}

/** The contenders take turns, so that a slow spell of the machine falls on all of them. */
async function alternate(entrants, count, runRound) {
  const rounds = entrants.map(() => []);
  for (let round = 0; round < count; round++) {
    for (let turn = 0; turn < entrants.length; turn++) {
      const index = (round + turn) % entrants.length;
      rounds[index].push(await runRound(entrants[index]));
    }
  }
  return entrants.map(({ contender }, index) => summarize(contender, rounds[index]));
}

async function measureColdStarts({ size, rounds }, lineup, { node, quick }) {
  await stopContenders();
  const entrants = lineup.map((contender) => ({ contender }));
  const start = ({ contender }) => ({
    value: probe(node, 'cold', { ...contender, size }, { timeout: 10_000 }),
  });
  return { rows: await alternate(entrants, quick ? 1 : rounds, start), screened: [] };
}

/** Gives every contender a short round, and then poolgen and the best of the others full ones. */
async function measureWarm(workload, lineup, { node, quick, roundsPerMs }) {
  const { size, isReal } = workload;
  const requests = lineup.map((contender) => JSON.stringify({ ...contender, size, isReal }));
  await stopContenders(requests);
  const entrants = [];
  for (const [index, contender] of lineup.entries()) {
    const running = contenderProcess(node, requests[index]);
    await running.prepare({ ...workload, roundsPerMs });
    const isCold = (running.isNew || workload.isServed) && !quick;
    await running.round(isCold ? FIRST_WARM_UP : lengthOf(workload, SHORT));
    const { value } = await running.round(lengthOf(workload, SHORT));
    entrants.push({ contender, running, value });
  }
  entrants.sort(bestFirst(workload.unit));
  const finalists = Object.entries(FINALISTS).flatMap(([role, count]) =>
    entrants.filter(({ contender }) => contender.role === role).slice(0, count),
  );
  const full = ({ running }) => running.round(lengthOf(workload, 1));
  const rows = await alternate(finalists, quick ? 1 : workload.rounds, full);
  const screened = entrants
    .filter((entrant) => !finalists.includes(entrant))
    .map(({ contender: { role, library, settings }, value }) => ({
      role,
      library,
      settings,
      value,
    }));
  return { rows, screened };
}

export async function measureWorkload(workload, lineup, settings) {
  const measure = workload.load === 'cold' ? measureColdStarts : measureWarm;
  try {
    return await measure(workload, lineup, settings);
  } catch (error) {
    await stopContenders();
    return { rows: [], screened: [], error: error.message };
  }
}

export function measureHealth(check, { node, quick }) {
  try {
    const figure = probe(
      node,
      'health',
      { name: check.name, size: CORES, quick },
      { flags: ['--expose-gc'] },
    );
    const met =
      figure.value <= (check.atMost ?? Infinity) && figure.value >= (check.atLeast ?? -Infinity);
    return { ...check, ...figure, met };
  } catch (error) {
    return { ...check, error: error.message };
  }
}

/**
 * For each row of poolgen and each target, how many times better it did than the best of the rows
 * that the target is against: a role or a library. `of` names another figure, where less is better.
 */
export function verdictsOf({ targets, unit }, rows) {
  const ownRows = rows.filter((row) => row.role === 'poolgen');
  return ownRows.flatMap((ours) =>
    targets.flatMap(({ against = 'peer', of = 'value', times }) => {
      const rivals = rows.filter((row) => row.role === against || row.library === against);
      const best = of === 'value' ? bestOf(rivals, unit) : rivals.sort((a, b) => a[of] - b[of])[0];
      if (!best) return [];
      const isRate = of === 'value' && higherIsBetter(unit);
      const ratio = isRate ? ours[of] / best[of] : best[of] / ours[of];
      const names = { settings: ours.settings, against: `${best.library}, ${best.settings}` };
      return {
        ...names,
        of,
        ours: ours[of],
        theirs: best[of],
        ratio,
        target: times,
        met: ratio >= times,
      };
    }),
  );
}
