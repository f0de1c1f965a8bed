import type { Key } from '../../pool/keys.js';
import { digest, lineName, type Address } from '../format.js';

/** Where a pool's call with this key waits. Keys of different types never share a line. */
export function addressOf({ value, text }: Key): Address {
  return { key: typeof value === 'string' ? lineName(value) : `$${digest(text)}` };
}
