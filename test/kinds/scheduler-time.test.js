import { setImmediate as nextTurn } from 'node:timers/promises';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';
import { createGate, createLog } from './support.js';

const fixture = await loadFixture('clocks');
const { desk } = await fixture.load('desk.js');
const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const START = Date.parse('2026-01-01T00:00:00Z');

afterEach(() => vi.useRealTimers());

/** An inline scheduler under a fake clock. `ticks` holds each run's instant, counted from `now`. */
async function open({ now = START, during = () => {}, ...options } = {}) {
  const scheduler = testApp(fixture, { schedulers: { plain: options } }).clients.plain;
  await scheduler.add(0, 0);
  vi.useFakeTimers({ now, toFake: ['setTimeout', 'clearTimeout', 'Date'] });
  const ticks = createLog();
  desk.ticked = ({ scheduledFor }) => {
    ticks.add(scheduledFor - now);
    return during();
  };
  return { scheduler, ticks };
}

const pass = (ms) => vi.advanceTimersByTimeAsync(ms);
const jump = (ms) => vi.setSystemTime(Date.now() + ms);

describe('a schedule', () => {
  test('does not drift when its timers are late, or its interval is a fraction', async () => {
    const { scheduler, ticks } = await open();
    scheduler.$schedule('x', 'note', 100.4);
    while (ticks.length < 5) {
      jump(30);
      await vi.advanceTimersToNextTimerAsync();
    }
    expect(ticks).toEqual([100, 201, 301, 402, 502]);
  });

  test.each(['1m', '* * * * *'])('%s runs once per instant when timers are early', async (when) => {
    const { scheduler, ticks } = await open();
    scheduler.$schedule('x', 'note', when);
    jump(-5);
    await pass(MINUTE);
    expect(ticks).toEqual([]);
    await pass(5);
    jump(-5);
    await pass(MINUTE + 5);
    expect(ticks).toEqual([MINUTE, 2 * MINUTE]);
  });

  test("waits out more than a timer's range", async () => {
    const { scheduler, ticks } = await open();
    scheduler.$schedule('x', 'note', '30d');
    vi.advanceTimersByTime(30 * DAY - 1);
    expect(scheduler.$stats().submitted).toBe(1);
    await pass(1);
    expect(await ticks.until(1)).toEqual([30 * DAY]);
  });

  describe.each(['1m', '* * * * *'])('%s, when the clock jumps past four ticks,', (when) => {
    test.each([
      ['once', [4, 5]],
      ['skip', [5]],
      ['all', [1, 2, 3, 4, 5]],
    ])('follows missed: %s', async (missed, minutes) => {
      const { scheduler, ticks } = await open();
      scheduler.$schedule('x', 'note', when, { missed });
      jump(3.5 * MINUTE);
      await pass(MINUTE);
      await scheduler.$idle();
      await nextTurn();
      await pass(MINUTE);
      expect(await ticks.until(minutes.length)).toEqual(minutes.map((n) => n * MINUTE));
    });
  });

  test.each([
    ['once', 2 * DAY, [2]],
    ['all', 2 * DAY, [1, 2]],
    ['once', 0, [1, 2]],
  ])('ends with its last year (missed: %s, a jump of %i ms)', async (missed, ms, minutes) => {
    const { scheduler, ticks } = await open({ now: Date.parse('2026-12-31T23:57-05:00') });
    const options = { timezone: 'America/New_York', overlap: 'queue', missed };
    scheduler.$schedule('x', 'note', '0 * * * * ? 2025-2026', options);
    expect(scheduler.$upcoming('x', 5)).toHaveLength(2);
    jump(ms);
    await pass(HOUR);
    expect(await ticks.until(minutes.length)).toEqual(minutes.map((n) => n * MINUTE));
    expect(scheduler.$list().map(({ name }) => name)).toEqual(['nightly', 'poll']);
  });

  test('notices a jump of years without waiting for its timer', async () => {
    const { scheduler, ticks } = await open();
    scheduler.$schedule('x', 'note', '* * * * * *');
    jump(4000 * DAY);
    expect(await ticks.until(1)).toEqual([4000 * DAY]);
  });

  test('keeps an interval going when the clock is set back, and repeats no cron time', async () => {
    const { scheduler, ticks } = await open();
    scheduler.$schedule('cron', 'note', '1 * * * *', { timezone: 'UTC' });
    await pass(MINUTE);
    scheduler.$schedule('interval', 'note', '20m');
    jump(-HOUR);
    await pass(HOUR + 2 * MINUTE);
    expect(ticks.filter((tick) => tick === MINUTE)).toHaveLength(1);
    expect(ticks).toHaveLength(4);
  });

  test.each([
    ['skip', [1], [1, 4]],
    ['queue', [1], [1, 2, 3, 4]],
    ['allow', [1, 2, 3], [1, 2, 3, 4]],
  ])('follows overlap: %s', async (overlap, meanwhile, inTheEnd) => {
    const gate = createGate();
    const { scheduler, ticks } = await open({ concurrency: 5, during: gate.wait });
    const seconds = () => ticks.map((tick) => tick / 1000);
    scheduler.$schedule('x', 'note', '1s', { overlap });
    await pass(3000);
    await ticks.until(meanwhile.length);
    expect(seconds()).toEqual(meanwhile);
    gate.open();
    await scheduler.$idle();
    await pass(1000);
    await ticks.until(inTheEnd.length);
    expect(seconds()).toEqual(inTheEnd);
  });
});

describe('in New York', () => {
  test.each([
    ['30 2 * * *', '2026-03-08T05:00Z', [2.5]],
    ['30 1 * * *', '2026-11-01T04:00Z', [1.5]],
    ['*/15 * * * *', '2026-03-08T05:00Z', Array.from({ length: 24 }, (_, i) => (i + 1) / 4)],
    ['*/15 * * * *', '2026-11-01T04:00Z', Array.from({ length: 24 }, (_, i) => (i + 1) / 4)],
  ])('%s runs as it should in the six hours from %s', async (cron, midnight, hours) => {
    const { scheduler, ticks } = await open({ now: Date.parse(midnight) });
    scheduler.$schedule('x', 'note', cron, { timezone: 'America/New_York', overlap: 'queue' });
    await pass(6 * HOUR);
    expect(await ticks.until(hours.length)).toEqual(hours.map((hour) => hour * HOUR));
  });
});

describe('against a clock that is read every quarter of an hour', () => {
  const STEP = 15 * MINUTE;
  const CRONS = {
    '30 2 * * *': (h, m) => h === 2 && m === 30,
    '30 1 * * *': (h, m) => h === 1 && m === 30,
    '0 0 * * *': (h, m) => h === 0 && m === 0,
    '45 23 * * *': (h, m) => h === 23 && m === 45,
    '15,45 0-3 * * *': (h, m) => h <= 3 && m % 30 === 15,
    '0 */2 * * *': (h, m) => h % 2 === 0 && m === 0,
    '15 2 * * 0': (h, m, weekday) => h === 2 && m === 15 && weekday === 0,
    '*/15 * * * *': () => true,
    '0 * * * *': (h, m) => m === 0,
  };
  const RUN_TOO = ['30 2 * * *', '0 0 * * *', '15,45 0-3 * * *', '0 * * * *'];

  /** What the zone's clocks show at an instant, as if that were a time in UTC. */
  function clockOf(timeZone) {
    const format = new Intl.DateTimeFormat('sv', {
      timeZone,
      dateStyle: 'short',
      timeStyle: 'short',
    });
    return (instant) => Date.parse(`${format.format(instant).replace(' ', 'T')}Z`);
  }

  /** For each clock change of the year, the readings of the days around it. */
  function changesIn(zone, year) {
    const clock = clockOf(zone);
    const days = Array.from({ length: 365 }, (_, day) => Date.UTC(year, 0, 1 + day));
    return days
      .filter((day) => clock(day + DAY) - clock(day) !== DAY)
      .map((day) => Array.from({ length: 3 * 96 }, (_, i) => day - DAY + i * STEP))
      .map((instants) => instants.map((instant) => ({ instant, shown: clock(instant) })));
  }

  function expectedOf(cron, readings) {
    const matches = (time) => {
      const date = new Date(time);
      return CRONS[cron](date.getUTCHours(), date.getUTCMinutes(), date.getUTCDay());
    };
    const isFixed = cron.split(' ')[1] !== '*';
    const due = new Set();
    let latest = readings[0].shown;
    for (const { instant, shown } of readings.slice(1)) {
      if (matches(shown) && (!isFixed || shown > latest)) due.add(instant);
      for (let skipped = latest + STEP; isFixed && skipped < shown; skipped += STEP) {
        if (matches(skipped)) due.add(instant + skipped - latest - STEP);
      }
      latest = Math.max(latest, shown);
    }
    return [...due].sort((a, b) => a - b);
  }

  test.each([
    ['America/New_York', 2026],
    ['Europe/Berlin', 2026],
    ['Europe/Dublin', 2026],
    ['America/St_Johns', 2026],
    ['America/Havana', 2026],
    ['America/Santiago', 2026],
    ['America/Nuuk', 2026],
    ['Atlantic/Azores', 2026],
    ['Africa/Cairo', 2026],
    ['Africa/Casablanca', 2025],
    ['Asia/Beirut', 2026],
    ['Australia/Lord_Howe', 2026],
    ['Pacific/Chatham', 2026],
    ['Antarctica/Troll', 2026],
    ['America/Sao_Paulo', 2018],
    ['Asia/Pyongyang', 2018],
    ['Pacific/Apia', 2011],
  ])('%s in %i: $upcoming and the runs agree with it', async (timezone, year) => {
    const changes = changesIn(timezone, year);
    expect(changes.length).toBeGreaterThan(0);
    const { scheduler, ticks } = await open({ now: 0 });
    for (const readings of changes) {
      const [from, to] = [readings[0].instant, readings.at(-1).instant];
      for (const cron of Object.keys(CRONS)) {
        const expected = expectedOf(cron, readings);
        vi.setSystemTime(from);
        scheduler.$schedule('x', 'note', cron, { timezone, overlap: 'queue' });
        const upcoming = scheduler.$upcoming('x', expected.length + 1).map(Number);
        expect(upcoming.slice(0, -1), cron).toEqual(expected);
        expect(upcoming.at(-1), cron).toBeGreaterThan(to);

        if (!RUN_TOO.includes(cron)) continue;
        ticks.length = 0;
        vi.advanceTimersByTime(to - from);
        expect(await ticks.until(expected.length), cron).toEqual(expected);
        await scheduler.$idle();
      }
    }
  });
});
