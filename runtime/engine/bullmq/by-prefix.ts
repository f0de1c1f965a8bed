import type { RawQueue, RawRedis } from './raw.js';

const SCAN_STEP = 5000;

const SQL = `
  SELECT id, state FROM job
  WHERE queue = $1 AND state IN ('waiting', 'active') AND starts_with(id, $2)`;

/** The ids with this prefix among the jobs that wait and those that nodes hold. No others are sent. */
export async function findByPrefix(
  raw: RawQueue,
  prefix: string,
): Promise<{ queued: string[]; running: string[] }> {
  if (raw.server === 'postgres') {
    const rows = await raw.sql<{ id: string; state: string }>(SQL, [prefix]);
    const idsIn = (state: string): string[] =>
      rows.filter((row) => row.state === state).map(({ id }) => id);
    return { queued: idsIn('waiting'), running: idsIn('active') };
  }
  const listed = async (list: string): Promise<string[]> =>
    (await raw.client.lrange(raw.prefix + list, 0, -1)).filter((id) => id.startsWith(prefix));
  const [prioritized, waiting, running] = await Promise.all([
    scanPrioritized(raw, prefix),
    listed('wait'),
    listed('active'),
  ]);
  return { queued: [...prioritized, ...waiting], running };
}

/** In steps, so that a long queue does not hold up the server. */
async function scanPrioritized(
  { client, prefix: keys }: RawRedis,
  prefix: string,
): Promise<Set<string>> {
  const ids = new Set<string>();
  let cursor = '0';
  do {
    const [next, found] = await client.zscan(
      `${keys}prioritized`,
      cursor,
      'MATCH',
      `${prefix}*`,
      'COUNT',
      SCAN_STEP,
    );
    for (let at = 0; at < found.length; at += 2) ids.add(found[at]!);
    cursor = next;
  } while (cursor !== '0');
  return ids;
}
