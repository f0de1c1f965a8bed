import pg from 'pg';
import type { WorkerContext } from 'poolgen';
import type { Order } from './parser.js';

export class Orders {
  private database!: pg.Pool;

  async onInit({ args: connectionString }: WorkerContext<string>): Promise<void> {
    // A connection that breaks while idle is replaced at the next query.
    this.database = new pg.Pool({ connectionString, max: 1 }).on('error', () => {});
    await this.database.query(
      'CREATE TABLE IF NOT EXISTS orders (line int PRIMARY KEY, customer text, cents bigint)',
    );
  }

  /** After a kill, the lines since the last checkpoint come again. The key keeps them out. */
  async onBatch(orders: Order[]): Promise<void> {
    const columns = (['line', 'customer', 'cents'] as const).map((name) =>
      orders.map((order) => order[name]),
    );
    await this.database.query(
      'INSERT INTO orders SELECT * FROM unnest($1::int[], $2::text[], $3::bigint[]) ON CONFLICT DO NOTHING',
      columns,
    );
  }

  async onStop(): Promise<void> {
    await this.database.end();
  }
}
