import { escapeName } from '../format.js';
import type { RawPostgres } from './raw.js';

/** On a Cluster the name is a hash tag, so each queue lies on one shard and queues spread out. */
export function redisQueue(name: string, isCluster: boolean): string {
  return isCluster ? `{${escapeName(name)}}` : escapeName(name);
}

export function postgresQueue(
  { prefix, schema }: { readonly prefix: string; readonly schema: string },
  name: string,
): Pick<RawPostgres, 'schema' | 'queue'> {
  return { schema: `"${schema}"`, queue: `${escapeName(prefix)}.${escapeName(name)}` };
}
