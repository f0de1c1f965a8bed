import type { Gap } from '../bullmq/lines.js';
import type { Address } from '../format.js';

/** What a job that has gone leaves to be mended: nothing, unless it had a key. */
export function gapOf(id: string, address: Address | undefined): Gap[] {
  return address?.key === undefined ? [] : [{ key: address.key, id }];
}
