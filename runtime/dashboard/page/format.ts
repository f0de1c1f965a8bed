const exact = new Intl.NumberFormat('en');
const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });

export function count(value: number): string {
  return Number.isInteger(value) && value < 1e6 ? exact.format(value) : short(value);
}

export function short(value: number): string {
  return compact.format(Number(value.toFixed(2)));
}

export function duration(ms: number): string {
  if (ms < 1) return `${short(ms * 1000)} µs`;
  return ms < 999.5 ? `${short(ms)} ms` : `${short(ms / 1000)} s`;
}

const UNITS = [
  [86_400, 'd'],
  [3600, 'h'],
  [60, 'min'],
] as const;

/** Such as `in 5 min`, or `12 s ago`. */
export function relative(at: number, now: number): string {
  const seconds = Math.round(Math.abs(at - now) / 1000);
  if (seconds === 0) return 'now';
  const [size, unit] = UNITS.find(([size]) => seconds >= 2 * size) ?? [1, 's'];
  const span = `${Math.round(seconds / size)} ${unit}`;
  return at > now ? `in ${span}` : `${span} ago`;
}

export function moment(at: number): string {
  return new Date(at).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'medium' });
}
