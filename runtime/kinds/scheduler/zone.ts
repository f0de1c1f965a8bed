/** How many milliseconds a zone's clocks are ahead of UTC at an instant. */
export type Zone = (instant: number) => number;

/** The offset is `before` up to the instant `at`, and `after` from then on. */
export interface ClockChange {
  readonly at: number;
  readonly before: number;
  readonly after: number;
}

const machineZone: Zone = (instant) => Math.round(new Date(instant).getTimezoneOffset() * -60_000);

// A formatter is slow to make, and holds memory outside the heap.
const zones = new Map<string, Zone>();

/** Throws a RangeError for a name that `Intl` does not know. */
export function zoneNamed(timeZone: string | undefined): Zone {
  if (timeZone === undefined) return machineZone;
  if (!zones.has(timeZone)) {
    const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
    zones.set(timeZone, (instant) => offsetIn(format.format(instant)));
  }
  return zones.get(timeZone)!;
}

function offsetIn(text: string): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT(\D)(\d+):(\d+)(?::(\d+))?/.exec(text) ?? [];
  return (sign === '+' ? 1000 : -1000) * (+hours * 3600 + +minutes * 60 + +seconds);
}

/** The change between two instants that are too close together for a second one. */
export function changeBetween(zone: Zone, from: number, to: number): ClockChange | undefined {
  const [before, after] = [zone(from), zone(to)];
  if (before === after) return undefined;
  while (to - from > 1) {
    const middle = Math.floor((from + to) / 2);
    if (zone(middle) === before) from = middle;
    else to = middle;
  }
  return { at: to, before, after };
}
