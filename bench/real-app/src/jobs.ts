import type { Program } from 'estree';
import { render, select, syntaxTree, total, withVersion, type Json, type Row } from './work.js';

export class Jobs {
  parse(source: string): Program {
    return syntaxTree(source);
  }

  render(markdown: string): string {
    return render(markdown);
  }

  select(count: number): Row[] {
    return select(count);
  }

  total(rows: Row[]): number {
    return total(rows);
  }

  release(lock: Json, version: string): Json {
    return withVersion(lock, version);
  }
}
