import { appendFileSync } from 'node:fs';

const BLOCK = 10_000;

/** Every 997th line is bad, in one of two ways. */
export const isBad = (number) => number % 997 === 0;

function lineAt(number) {
  const order = { customer: `Zoë ${number % 5000}`, cents: (number * 7919) % 100_000 };
  if (!isBad(number)) return JSON.stringify(order);
  return number % 2 ? JSON.stringify({ ...order, cents: 'many' }) : '{"customer": "cut sh';
}

/** Writes a newline-delimited JSON file of this many orders. */
export function writeSample(file, count) {
  for (let done = 0; done < count; done += BLOCK) {
    const length = Math.min(BLOCK, count - done);
    appendFileSync(file, Array.from({ length }, (_, i) => `${lineAt(done + i + 1)}\n`).join(''));
  }
}
