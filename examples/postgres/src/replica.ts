import { Client, DatabaseError } from 'pg';
import type { Failure, Verdict, WorkerContext } from 'poolgen';

export type Row = Record<string, unknown>;

/** One connection to one of several servers, any of which can answer a query. */
export class Replica {
  private client!: Client;

  async onInit({ endpoint, disconnected }: WorkerContext): Promise<void> {
    this.client = new Client({ connectionString: endpoint, connectionTimeoutMillis: 10_000 });
    this.client.on('error', disconnected);
    await this.client.connect();
  }

  /** Another server would refuse a bad query too. Codes 57P.. mean that this one is going away. */
  onError({ error }: Failure): Verdict {
    return error instanceof DatabaseError && !error.code?.startsWith('57P') ? 'halt' : 'retry';
  }

  async onStop(): Promise<void> {
    await this.client.end();
  }

  async query(sql: string, values: unknown[] = []): Promise<Row[]> {
    return (await this.client.query<Row>(sql, values)).rows;
  }

  /** Reads a large result through a cursor, as fast as the caller takes the pages. */
  async *pages(sql: string): AsyncGenerator<Row[]> {
    await this.query('BEGIN');
    try {
      await this.query(`DECLARE pages CURSOR FOR ${sql}`);
      for (let rows; (rows = await this.query('FETCH 1000 FROM pages')).length > 0;) yield rows;
    } finally {
      await this.query('ROLLBACK');
    }
  }
}
