import { inContext, PoolgenError } from '../base/errors.js';
import type { WorkerSettings } from '../options/settings.js';
import type { Rules } from '../wire/payload.js';
import { toBytes } from '../wire/stored.js';
import { URGENT, type Plan } from './plan.js';

export interface Key {
  readonly value: unknown;
  readonly text: string;
}

/** Whether a call has a key. One that is not `routed` names its worker. */
export type KeyRule = (plan: Plan, isRouted: boolean) => boolean;

export function keyRule(
  { mode, rateLimit }: WorkerSettings,
  traits: { readonly sharesHosts?: boolean; readonly needsKeys?: boolean },
): KeyRule {
  // A factory's rate limit has its members for keys.
  const limitsKeys = rateLimit?.perKey === true && !traits.sharesHosts;
  const needsKeys = mode === 'hash' || limitsKeys || traits.needsKeys === true;
  return (plan, isRouted) => {
    if (plan.call?.key !== undefined) return true;
    if (!needsKeys && plan.settings.key === undefined) return false;
    // A checkout and `$all` need no key, and only a rate limit has use for that of a pinned call.
    return !plan.isCheckout && plan.level !== URGENT && (isRouted || limitsKeys);
  };
}

export function keyFor(plan: Plan, args: unknown[], rules: Rules): Key {
  const value = keyOf(plan, args);
  try {
    return { value, text: keyText(value, { ...rules, flat: true }) };
  } catch (error) {
    throw inContext(error, `The key of ${plan.label}`);
  }
}

/** The key is `$with({ key })`, else the declared parameter path, else the first argument. */
function keyOf({ call, settings, method }: Plan, args: readonly unknown[]): unknown {
  if (call?.key !== undefined) return call.key;
  if (settings.key === undefined) return args[0];
  const [parameter, ...path] = splitPath(settings.key);
  const position = method.parameters.indexOf(parameter!);
  if (position >= 0) return valueAt(args[position], path);
  const message = `The key ${settings.key} names no parameter of ${method.name}`;
  throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
}

export function splitPath(path: string): string[] {
  return path.split(/[.[\]]+/).filter((step) => step !== '');
}

export function valueAt(root: unknown, path: readonly string[]): unknown {
  return path.reduce((value, step) => (value as Record<string, unknown> | undefined)?.[step], root);
}

/** Equal keys give equal text, and keys of different types never do. */
export function keyText(key: unknown, rules: Rules): string {
  if (typeof key === 'string') return `"${key}`;
  if (typeof key !== 'object' || key === null) return `${typeof key} ${String(key)}`;
  if (Object.getPrototypeOf(key) === Object.prototype) {
    const entries = Object.entries(key).sort(([a], [b]) => (a < b ? -1 : 1));
    return `{${toBytes(entries, rules).toString('latin1')}`;
  }
  return `[${toBytes(key, rules).toString('latin1')}`;
}

/** FNV-1a. */
export function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return hash;
}

/** Maps 32 bits to 32 others, so that numbers that are close end up far apart. */
export function scramble(bits: number): number {
  let mixed = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return (mixed ^ (mixed >>> 16)) >>> 0;
}

/**
 * The jump hash of Lamping and Veach: a key's bucket changes with probability 1/(n+1) as the
 * buckets grow from n to n+1, and then only to the new one.
 */
export function bucketOf(text: string, buckets: number): number {
  let state = hashOf(text);
  let bucket = 0;
  for (;;) {
    state = (state + 0x9e3779b9) | 0;
    const random = (scramble(state) + 1) / 2 ** 32;
    const next = Math.floor((bucket + 1) / random);
    if (next >= buckets) return bucket;
    bucket = next;
  }
}
