import type { ConnectionOptions } from 'node:tls';
import type { ClusterNode, ClusterOptions, RedisOptions } from 'ioredis';
import { badUrl, Mistake, tlsSwitchedOff } from './diagnosis.js';
import type { ClientOptions } from './session.js';

/** ioredis's options for one server or for Sentinel, and for a Cluster its nodes and its options. */
export type RedisTarget = RedisOptions &
  Omit<ClusterOptions, keyof RedisOptions> & { cluster?: true | ClusterNode[] };

/** The function's options over the URL's. ioredis never sees a URL, so there is one reading. */
export function redisTarget(url: string | undefined, given: ClientOptions): RedisTarget {
  const { url: ownUrl = url, redisOptions, ...rest } = given;
  const written = ownUrl === undefined ? {} : readUrl(ownUrl as string);
  const target = { ...written, ...rest, ...(redisOptions as object) } as RedisTarget;
  const configured = url === undefined || url === ownUrl ? written : readUrl(url);
  if ((written.tls ?? configured.tls) && !target.tls) throw tlsSwitchedOff();
  if (target.keyPrefix) throw new Mistake('BullMQ takes no keyPrefix', 'Use engine.prefix');
  if (target.sentinels && !(target.name && target.sentinels.length > 0)) {
    const remedy = 'Return { sentinels: [{ host, port }], name }';
    throw new Mistake('engine.connection names no Sentinel or no primary', remedy);
  }
  return target;
}

/** Node sends no SNI unless it is given the name, and an address may not be sent as one. */
export function withServerName(
  tls: RedisOptions['tls'],
  host = 'localhost',
): ConnectionOptions | undefined {
  if (!tls) return undefined;
  const isAddress = process.getBuiltinModule('node:net').isIP(host) !== 0;
  const given = typeof tls === 'string' ? { profile: tls } : tls;
  return { ...(!isAddress && { servername: host }), ...given };
}

function readUrl(text: string): RedisOptions {
  const url = URL.parse(text);
  if (!url || !/^rediss?:$/.test(url.protocol) || url.href.includes('#')) throw badUrl();
  const options: Record<string, unknown> = {};
  let isSecure = url.protocol === 'rediss:';
  for (const [key, value] of url.searchParams) {
    if (/^(tls|ssl|sslmode)$/i.test(key)) isSecure ||= !/^(false|0|no|off|disable)$/i.test(value);
    else options[key] = key === 'family' ? Number(value) : value;
  }
  const db = url.pathname.replace(/^\/|\/$/g, '') || url.searchParams.get('db') || '0';
  if (!/^\d+$/.test(db)) throw badUrl("its URL's path is not the number of a database");
  try {
    if (url.username) options.username = decodeURIComponent(url.username);
    if (url.password) options.password = decodeURIComponent(url.password);
  } catch {
    throw badUrl();
  }
  if (url.hostname) options.host = url.hostname.replace(/^\[|\]$/g, '');
  if (url.port) options.port = Number(url.port);
  return { ...options, db: Number(db), ...(isSecure && { tls: {} }) };
}
