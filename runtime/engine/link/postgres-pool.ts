import type { Socket } from 'node:net';
import type { Pool, PoolClient, PoolConfig } from 'pg';
import { inSchema } from '../bullmq/schema.js';
import { ignore, type Scope } from './session.js';

/** A pool whose connections look in `schema`, never hold the process, and end with the session. */
export function createPool(
  pg: typeof import('pg'),
  options: PoolConfig,
  schema: string,
  scope: Scope,
): Pool {
  const net = process.getBuiltinModule('node:net');
  const sockets = new Set<Socket>();

  class Client extends pg.Client {
    /** The pool calls this at each checkout, but only unfinished work may hold the process. */
    ref(): void {}

    override query(statement: unknown, ...rest: unknown[]): never {
      const own = typeof statement === 'string' ? inSchema(statement, schema) : statement;
      return super.query(...([own, ...rest] as [string])) as never;
    }
  }

  const pool = new pg.Pool({
    ...options,
    Client,
    idleTimeoutMillis: 0,
    stream() {
      const socket = (options.stream?.() ?? new net.Socket()) as Socket;
      socket.unref?.();
      sockets.add(socket.on('close', () => sockets.delete(socket)));
      return socket;
    },
    // By a statement, since PgBouncer refuses it as a parameter of the connection.
    verify(client: PoolClient, done: (error?: Error) => void) {
      client.query(`SET search_path TO "${schema}"`).then(() => done(), done);
    },
  });
  pool.setMaxListeners(0);
  pool.on('error', scope.broke).on('connect', (client) => client.on('error', scope.broke));
  scope.own(() => {
    pool.end().catch(ignore);
    for (const socket of sockets) socket.destroy();
  });
  return pool;
}
