// The ways to put a load on a pool. A load has `call(i, lane)` and `check(result, i, lane)`.

const wrongResult = (i) => new Error(`Call ${i} gave a wrong result.`);

/**
 * Keeps `inFlight` calls going until it has made `calls` of them or `ms` have passed, and checks
 * each result. Returns the calls per second, counting the time that the last ones took to finish.
 */
export async function drive({ call, check }, inFlight, { calls = Infinity, ms = Infinity }) {
  const start = performance.now();
  let next = 0;
  async function run(lane) {
    while (next < calls) {
      const i = next++;
      // Reading the clock for every call would weigh on the quickest contenders.
      if ((i < 256 || (i & 31) === 31) && performance.now() - start > ms) calls = next;
      if (!check(await call(i, lane), i, lane)) throw wrongResult(i);
    }
  }
  await Promise.all(Array.from({ length: inFlight }, (_, lane) => run(lane)));
  return (next / (performance.now() - start)) * 1000;
}

/** Makes one call each millisecond. Returns the microseconds of CPU for each, over all threads. */
export async function trickle({ call, check }, ms) {
  const [start, end] = [process.cpuUsage(), performance.now() + ms];
  const results = [];
  await new Promise((resolve) => {
    const timer = setInterval(() => {
      results.push(call(results.length, 0));
      if (performance.now() < end) return;
      clearInterval(timer);
      resolve();
    }, 1);
  });
  const { user, system } = process.cpuUsage(start);
  const wrong = (await Promise.all(results)).findIndex((result, i) => !check(result, i, 0));
  if (wrong >= 0) throw wrongResult(wrong);
  return (user + system) / results.length;
}
