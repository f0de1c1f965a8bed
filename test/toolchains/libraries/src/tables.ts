import initSqlJs, { type BindParams, type Database, type QueryExecResult } from 'sql.js';

export class Tables {
  private db!: Database;

  async onInit(): Promise<void> {
    this.db = new (await initSqlJs()).Database();
  }

  query(sql: string, params?: BindParams): QueryExecResult[] {
    return this.db.exec(sql, params);
  }

  onStop(): void {
    this.db.close();
  }
}
