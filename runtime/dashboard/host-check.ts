import { isIP } from 'node:net';

/**
 * A hostile site can point a name of its own at this server's address, and read the page through a
 * visitor's browser. The request then has that name as its Host, so only known names are served.
 */
export function hostCheck(
  boundTo: string,
  names: readonly string[],
): (header: string | undefined) => boolean {
  const known = new Set(['localhost', ...names].map((name) => name.toLowerCase()));
  return (header = '') => {
    const [, bracketed, bare] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/i.exec(header) ?? [];
    const host = (bracketed ?? bare)?.toLowerCase();
    if (host === undefined) return false;
    return known.has(host) || (isIP(host) !== 0 && (isLoopback(host) || !isLoopback(boundTo)));
  };
}

function isLoopback(address: string): boolean {
  return address.startsWith('127.') || address === '::1';
}
