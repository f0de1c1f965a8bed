import { Batcher } from 'poolgen';
import { Refused } from './errors.js';

@Batcher({
  limit: 2,
})
export class Audit {
  onBatch(rows: string[]): string[] {
    if (rows.includes('bad')) throw new Refused('inline');
    return rows.map((row) => `${row} of ${rows.length}`);
  }
}
