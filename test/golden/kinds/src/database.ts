export class Connection {
  #queries = 0;

  query(sql: string): string[] {
    return [sql, String(++this.#queries)];
  }
}
