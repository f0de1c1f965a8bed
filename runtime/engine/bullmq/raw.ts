// This folder holds all that relies on BullMQ's Lua, SQL, key layout or private codes. Each
// assumption has a test against BullMQ, and `version.ts` names the releases that they hold for.

import type { Cluster, Redis } from 'ioredis';
import type { Pool, QueryResultRow } from 'pg';

export type RedisArgument = string | number | Buffer;

/** One queue on Redis, below BullMQ. */
export interface RawRedis {
  readonly server: 'redis';
  readonly client: Redis | Cluster;
  /** What all the queue's keys start with. On a Cluster it holds their hash tag. */
  readonly prefix: string;
  /** Runs a script whose `KEYS[1]` is `prefix`. The text must be a constant, as it is cached. */
  lua<T>(script: string, args?: readonly RedisArgument[]): Promise<T>;
}

/** One queue on PostgreSQL, below BullMQ. */
export interface RawPostgres {
  readonly server: 'postgres';
  /** Its connections have the schema as their search path. */
  readonly pool: Pool;
  /** Quoted for SQL. */
  readonly schema: string;
  /** The value of the column `queue`. */
  readonly queue: string;
  /** Runs a statement whose `$1` is `queue`. */
  sql<Row extends QueryResultRow>(text: string, values?: readonly unknown[]): Promise<Row[]>;
}

export type RawQueue = RawRedis | RawPostgres;
