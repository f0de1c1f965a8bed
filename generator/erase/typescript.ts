import { createRequire } from 'node:module';
import type * as TsMorph from 'ts-morph';

/** The compiler is slow to load and most modules have no decorator, so it is loaded on first need. */
export function typescript(): typeof TsMorph.ts {
  return (createRequire(import.meta.url)('ts-morph') as typeof TsMorph).ts;
}
