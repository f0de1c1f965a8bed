// What the build and the engine must read alike.

import type { OptionValues } from './check.js';

export type ServerKind = 'redis' | 'postgres';

/** What `poolgen migrate` asks of the engine. `places` are where its packages are looked for. */
export type Migrate = (
  engine: OptionValues,
  places: readonly string[],
  roles: readonly string[],
) => Promise<{ readonly server: ServerKind; readonly schema: string }>;

/** The names that BullMQ takes. */
export const SCHEMA_NAME = /^[A-Za-z_][\w$]{0,62}$/;

export function serverOf(url: string): ServerKind | undefined {
  if (/^rediss?:\/\//i.test(url)) return 'redis';
  return /^postgres(ql)?:\/\//i.test(url) ? 'postgres' : undefined;
}
