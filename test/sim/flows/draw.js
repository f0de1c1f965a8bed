// Draws an app of pipelines, with the pools and the batcher that are their stages.

const STRATEGIES = ['one-for-one', 'one-for-all', 'rest-for-one'];

export function drawFlows(dice) {
  const maybe = (chance, options) => (dice.chance(chance) ? options : {});
  const rate = (...rates) => (dice.chance(0.5) ? dice.pick(rates) : 0);
  const worker = () => ({
    isolation: dice.pick(['thread', 'process', 'inline']),
    ...maybe(0.4, { group: 'g' }),
    ...maybe(0.3, { supervisor: { maxRestarts: dice.between(0, 2) } }),
  });
  const stage = () => ({
    ...worker(),
    concurrency: dice.pick([1, 1, 3]),
    ...maybe(0.6, { retry: { attempts: 3, backoff: dice.pick([0, 20]) } }),
    ...maybe(0.3, {
      queue: { max: dice.pick([0, 1, 4]), whenFull: dice.pick(['wait', 'reject']) },
    }),
    ...maybe(0.1, { recycleAfter: { jobs: dice.between(3, 20) } }),
    ...maybe(0.1, { hibernateAfter: 10 }),
  });
  const declare = (kind, name, options, more) => ({ kind, name, options, ...more });

  const pools = Array.from({ length: dice.between(1, 3) }, (_, index) =>
    declare('pool', `p${index}`, {
      ...stage(),
      size: dice.pick([1, 1, 2, 3, { min: 0, max: 2 }]),
      ...maybe(0.3, { mode: dice.pick(['hash', 'round-robin', 'next-available']) }),
    }),
  );
  const batcher = declare('batcher', 'b', {
    ...stage(),
    limit: dice.pick([1, 4, 50]),
    maxWait: dice.pick([0, 10, Infinity]),
  });
  const pipelines = Array.from({ length: dice.pick([1, 1, 2]) }, (_, index) => {
    const stages = Array.from({ length: dice.between(1, 3) }, () => [
      dice.pick(pools).name,
      dice.pick(['map', 'map', 'split']),
    ]);
    const options = {
      ...worker(),
      ...maybe(0.08, { supervisor: { restart: dice.pick(['transient', 'temporary']) } }),
      ...maybe(0.4, { key: 'key' }),
      inFlight: dice.pick([1, 3, 8, 30]),
      ack: dice.pick(['each', 'in-order']),
      grace: 200,
    };
    if (dice.chance(0.6)) stages.push([batcher.name]);
    return declare('pipeline', `f${index}`, options, { stages, length: dice.between(0, 25) });
  });
  return {
    declarations: [...pools, batcher, ...pipelines],
    options: maybe(0.5, {
      supervisor: { strategy: dice.pick(STRATEGIES), maxRestarts: dice.pick([0, 2, 20]) },
    }),
    conditions: {
      lateness: dice.pick([2, 6, 9]),
      ringFrames: dice.pick([3, 24, 24]),
      rates: {
        throw: rate(0.03, 0.15),
        die: rate(0.01, 0.04),
        retire: rate(0.03),
        wait: rate(0.05),
      },
    },
  };
}
