import type { PoolConfig } from 'pg';
import { badUrl, tlsSwitchedOff } from './diagnosis.js';
import type { ClientOptions } from './session.js';

/** pg's own reader of URLs. */
export type ParseUrl = (url: string) => Record<string, unknown>;

/** The function's options over the URL's. Left to pg, the URL would win, and discard a private CA. */
export function postgresOptions(
  url: string | undefined,
  given: ClientOptions,
  parse: ParseUrl,
): PoolConfig {
  const { url: ownUrl = url, connectionString = ownUrl, ...rest } = given;
  const urls = [...new Set([url, connectionString as string | undefined])];
  const layers = [...urls.flatMap((each) => (each ? [readUrl(each, parse)] : [])), rest];
  return layers.reduce((under, over) => {
    if (under.ssl && 'ssl' in over && !over.ssl) throw tlsSwitchedOff();
    if (!under.ssl) return { ...under, ...over };
    return { ...under, ...over, ssl: { ...under.ssl, ...(over.ssl as object) } };
  });
}

function readUrl(url: string, parse: ParseUrl): Record<string, unknown> {
  // pg ignores a parameter that it does not know, and would then connect without TLS.
  const spelled = url.replace(/(?<=[?&])(ssl\w*|tls)(?==)/gi, (key) =>
    key.toLowerCase().replace('tls', 'ssl'),
  );
  if (/#.*@/.test(url)) throw badUrl();
  let options: Record<string, unknown>;
  try {
    options = parse(spelled);
  } catch (error) {
    const { syscall, message } = error as NodeJS.ErrnoException;
    throw badUrl(syscall ? `its URL names a file that cannot be read: ${message}` : undefined);
  }
  const { ssl } = options;
  if (ssl === 'no-verify') options.ssl = { rejectUnauthorized: false };
  else if (typeof ssl === 'string') options.ssl = !/^(|false|no|off|disable)$/i.test(ssl);
  return Object.fromEntries(Object.entries(options).filter(([, part]) => (part ?? '') !== ''));
}
