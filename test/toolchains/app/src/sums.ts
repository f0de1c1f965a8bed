import * as poolgen from 'poolgen';
import { Refused } from './errors.js';

@poolgen.Pool({ size: 1, isolation: 'process' })
export class Sums {
  add(numbers: number[]): { total: number; pid: number } {
    return { total: numbers.reduce((a, b) => a + b, 0), pid: process.pid };
  }

  fail(): void {
    throw new Refused('process');
  }
}
