/** Milliseconds, or text such as `250ms`, `5s`, `1.5h`, `2d` or `never`. */
export type Duration = number | string;

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(|ms|msecs?|millis|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
  [/^(w|weeks?)$/, 604_800_000],
];

/** Returns milliseconds, `Infinity` for `never`, or `undefined` for what is not a duration. */
export function parseDuration(value: unknown): number | undefined {
  if (typeof value === 'number') return value >= 0 ? value : undefined;
  if (typeof value !== 'string') return undefined;
  const text = value.trim().toLowerCase();
  if (text === 'never') return Infinity;
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?|\.\d+)\s*([a-z]*)$/.exec(text) ?? [];
  const scale = UNITS.find(([pattern]) => pattern.test(unit))?.[1];
  if (amount === undefined || scale === undefined) return undefined;
  // Without rounding, 1.1s would be 1100.0000000000002 ms.
  return Math.round(Number(amount) * scale * 1000) / 1000;
}
