import type { Line } from './lines.js';

export interface Order {
  line: number;
  customer: string;
  cents: number;
}

/** Throws a SyntaxError for all that the table would refuse, so that no bad line fails a batch. */
export function parse({ number, text }: Line): Order {
  const { customer, cents } = Object(JSON.parse(text)) as Partial<Order>;
  if (typeof customer !== 'string' || customer.includes('\0')) {
    throw new SyntaxError('customer must be text');
  }
  if (!Number.isSafeInteger(cents)) throw new SyntaxError('cents must be a whole number');
  return { line: number, customer, cents: cents! };
}
