import { unescape } from 'node:querystring';
import type { Child } from '../app/child.js';
import { PoolgenError } from '../base/errors.js';
import type { OptionValues } from '../options/check.js';
import { engineFields } from '../options/schema.js';
import { withDefaults } from '../options/settings.js';

export interface EngineSettings {
  readonly server: 'redis' | 'postgres';
  readonly url: string;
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
  const given = child.supervisor.options.engine as string | OptionValues | undefined;
  const values = withDefaults(engineFields, typeof given === 'object' ? given : { url: given });
  const url = values.url as string | undefined;
  if (!url) return undefined;
  const scheme = /^(?:(rediss?)|postgres(?:ql)?):\/\//i.exec(url);
  // The message leaves the URL out, as it may hold a password.
  if (!scheme || (scheme[1] && !URL.canParse(url))) {
    const message = 'The engine is not a valid redis://, rediss:// or postgres:// URL';
    throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
  }
  return { ...values, server: scheme[1] ? 'redis' : 'postgres' } as EngineSettings;
}

/** Drivers quote what they were given. This takes the URL and its password out of their text. */
export function withoutCredentials(text: string, url: string): string {
  const parsed = URL.parse(url);
  const secrets = [url, parsed?.password, parsed?.searchParams.get('password')];
  return secrets
    .flatMap((secret) => (secret ? [secret, unescape(secret)] : []))
    .reduce((clean, secret) => clean.replaceAll(secret, '***'), text);
}
