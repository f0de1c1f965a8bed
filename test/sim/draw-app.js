// Draws an app: its kinds, their options and groups, and how its jobs behave.

const KINDS = ['pool', 'pool', 'pool', 'pool', 'factory', 'factory', 'batcher', 'batcher'];
const RARE_KINDS = ['scheduler', 'tasker', 'endpoints'];
const MODES = ['hash', 'hash', 'round-robin', 'random', 'least-busy', 'next-available', 'router'];
const STRATEGIES = ['one-for-one', 'one-for-all', 'rest-for-one'];

/** Each feature is off in many runs, so that the others are met more often than in an even mix. */
export function drawApp(dice) {
  const maybe = (chance, draw) => (dice.chance(chance) ? draw() : {});
  const rate = (...rates) => (dice.chance(0.5) ? dice.pick(rates) : 0);
  const declarations = Array.from({ length: dice.between(1, 4) }, (_, index) => {
    const kind = dice.pick(dice.chance(0.2) ? RARE_KINDS : KINDS);
    return {
      kind,
      name: `${kind[0]}${index}`,
      index,
      hasOnError: dice.chance(0.25),
      options: drawOptions(dice, maybe, kind),
      ...(kind === 'factory' && drawMembers(dice)),
    };
  });
  return {
    declarations,
    options: maybe(0.5, () => ({
      supervisor: { strategy: dice.pick(STRATEGIES), maxRestarts: dice.pick([0, 2, 20]) },
    })),
    conditions: {
      lateness: dice.pick([2, 6, 9]),
      ringFrames: dice.pick([3, 24, 24]),
      /** With this, jobs call only later declarations, so no deadlock is possible. */
      isLayered: dice.chance(0.4),
      rates: {
        nest: rate(0.2, 0.5) || rate(0.3),
        callback: rate(0.1, 0.2),
        throw: rate(0.1, 0.3),
        die: rate(0.02, 0.1),
        retire: rate(0.03),
        block: rate(0.05, 0.2),
        blockOutside: rate(0.03),
        overstay: rate(0.05, 0.2),
        oddHook: rate(0.05, 0.2),
        nestInHook: rate(0.2),
        cancel: rate(0.1, 0.3),
      },
    },
  };
}

/** `classes` is absent in a factory of one class. With no `keys`, nothing calls `for`. */
function drawMembers(dice) {
  return {
    classes: dice.chance(0.3) ? ['A', 'B'] : undefined,
    keys: ['k', 'l', 'm'].slice(dice.pick([0, 1, 2, 2, 3])),
  };
}

function drawOptions(dice, maybe, kind) {
  const common = {
    ...maybe(0.5, () => ({ group: dice.pick(['g', 'g', 'h']) })),
    ...maybe(0.5, () => ({
      retry: { attempts: dice.between(2, 3), backoff: dice.pick([0, 0, 20]), jitter: 0.5 },
    })),
    ...maybe(0.3, () => ({
      queue: {
        max: dice.pick([0, 1, 2, 4]),
        whenFull: dice.pick(['wait', 'wait', 'reject']),
        order: dice.pick(['fifo', 'fifo', 'lifo']),
      },
    })),
    ...maybe(0.08, () => ({ rateLimit: { max: 5, per: 30 } })),
  };
  if (kind === 'tasker') return { ...common, limit: dice.between(1, 3) };

  const isolation = dice.pick(['thread', 'thread', 'process', 'inline']);
  const mode = maybe(0.4, () => ({ mode: dice.pick(MODES) }));
  const size = dice.chance(0.75)
    ? dice.between(1, 3)
    : { min: dice.between(0, 1), max: dice.between(1, 3), idleAfter: 40 };
  const perKey = maybe(0.15, () => ({
    rateLimit: { max: dice.between(1, 3), per: dice.pick([30, 100]), perKey: true },
  }));
  const ofKind = {
    pool: { size, ...mode, ...perKey },
    endpoints: { size: dice.between(1, 2), endpoints: drawEndpoints(dice) },
    factory: { ...mode, ...perKey, ...(isolation !== 'inline' && { hosts: dice.between(1, 2) }) },
    batcher: { limit: dice.pick([1, 3, 8]), maxWait: dice.pick([0, 5, 20]) },
    scheduler: {
      jobs: { tick: { every: 100, overlap: dice.pick(['skip', 'queue', 'allow']) } },
    },
  };
  return {
    ...common,
    ...ofKind[kind],
    isolation,
    concurrency: dice.pick([1, 1, 2, 4]),
    grace: dice.pick([30, 100, 300]),
    ...maybe(0.5, () => ({ timeout: dice.pick([60, 150, 300]) })),
    ...maybe(0.05, () => ({ overrun: { after: 70, killAfter: 2 } })),
    ...maybe(0.3, () => ({ hibernateAfter: dice.pick([10, 60]) })),
    ...maybe(0.2, () => ({ recycleAfter: { jobs: dice.between(1, 6) } })),
    supervisor: {
      shutdown: dice.pick([200, 200, 600, 3000]),
      ...maybe(0.3, () => ({ strategy: dice.pick(STRATEGIES) })),
      ...maybe(0.3, () => ({ maxRestarts: dice.between(0, 2) })),
      ...maybe(0.15, () => ({ restart: dice.pick(['permanent', 'transient', 'temporary']) })),
    },
  };
}

function drawEndpoints(dice) {
  return {
    list: ['a', 'b'].slice(dice.between(0, 1)),
    balance: dice.pick(['random', 'round-robin', 'priority', 'hash']),
    connectTimeout: 4000,
    reconnect: { backoff: 20, maxBackoff: 100 },
  };
}
