import { app, cache } from './generated/pools/index.js';

const keys = Array.from({ length: 1000 }, (_, id) => `user:${id}`);

/** Reads every key through the cache, and fills in those that it lacks. */
async function readAll(title: string): Promise<void> {
  const values = await Promise.all(keys.map((key) => cache.get(key)));
  const misses = keys.filter((_, i) => values[i] === undefined);
  await Promise.all(misses.map((key) => cache.set(key, `the profile of ${key}`)));

  const shards = await cache.$all.describe();
  const sizes = shards.map((shard) => (shard.status === 'fulfilled' ? shard.value : shard.reason));
  console.log(`${title}: ${misses.length} misses. Now ${sizes.join(', ')}`);
}

app.on('crash', ({ worker }) => console.log(`  shard ${worker} crashed`));
app.on('restart', ({ worker }) => console.log(`  shard ${worker} is restarting`));

await readAll('Cold');
await readAll('Warm');

// The reads that are queued behind the crash are not lost: they wait for the slot's next worker.
const crash = cache.$worker(2).crash();
await Promise.all([
  crash.catch((error: Error) => console.log(`  one call failed: ${error.message}`)),
  readAll('Through a crash'),
]);
await readAll('Warm again');
