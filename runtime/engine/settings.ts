import type { Child } from '../app/child.js';
import { PoolgenError } from '../base/errors.js';
import type { OptionValues } from '../options/check.js';
import type { LazyExport } from '../options/deferred.js';
import { SCHEMA_NAME, serverOf, type ServerKind } from '../options/engine.js';
import { engineFields } from '../options/schema.js';
import { withDefaults } from '../options/settings.js';

export interface EngineSettings {
  /** What the URL says. Without one, only `Link.server` can tell. */
  readonly server: ServerKind | undefined;
  readonly url: string | undefined;
  readonly connection: LazyExport<() => unknown> | undefined;
  readonly schema: string;
  readonly prefix: string;
  readonly timeout: number;
  readonly lock: number;
  readonly keepCompleted: number;
  readonly keepFailed: number;
}

/** Absent when the declaration runs in this process. */
export function engineSettingsOf(child: Child): EngineSettings | undefined {
  if (child.options.distributed !== true) return undefined;
  return readEngine(child.supervisor.options.engine as string | OptionValues | undefined);
}

/** An empty URL switches the engine off, also beside a `connection`. */
export function readEngine(given: string | OptionValues | undefined): EngineSettings | undefined {
  const values = withDefaults(engineFields, typeof given === 'object' ? given : { url: given });
  const { url, connection, schema } = values as unknown as EngineSettings;
  if (url === '' || (url === undefined && !connection)) return undefined;
  const server = url && serverOf(url);
  // The message leaves the URL out, as it may hold a password.
  if (url && !server) {
    const message = 'The engine is not a valid redis://, rediss:// or postgres:// URL';
    throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
  }
  if (!SCHEMA_NAME.test(schema)) {
    const message = 'engine.schema must be up to 63 letters, digits and _, and start with no digit';
    throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
  }
  return { ...values, server } as EngineSettings;
}
