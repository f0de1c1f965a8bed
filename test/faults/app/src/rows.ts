import { log } from './log.js';

export class Rows {
  onBatch(numbers: number[]): number[] {
    log(...numbers.map((number) => `job ${number}`));
    return numbers.map((number) => -number);
  }
}
