import type { RetrySettings } from '../options/settings.js';
import type { Ruling } from '../wire/messages.js';

/** The wait before the next attempt, or `undefined` if there is to be none. */
export function retryDelay(
  retry: RetrySettings,
  attempt: number,
  error: unknown,
  ruling?: Ruling,
): number | undefined {
  if (attempt >= retry.attempts || ruling === 'halt') return undefined;
  if (ruling === 'retry') return 0;
  if (ruling === undefined && !isListed(retry.on, error)) return undefined;
  if (ruling?.backoff !== undefined) return ruling.backoff;
  if (retry.backoff === 0) return 0;
  const wait = Math.min(retry.backoff * retry.factor ** (attempt - 1), retry.maxBackoff);
  return wait * (1 - retry.jitter * Math.random());
}

function isListed(on: readonly string[] | undefined, error: unknown): boolean {
  if (on === undefined) return true;
  const { code, name, constructor } = Object(error) as Error & { code?: unknown };
  const labels = [code, name, constructor?.name].filter((label) => typeof label !== 'object');
  return labels.some((label) => label !== undefined && on.includes(`${label as string}`));
}
