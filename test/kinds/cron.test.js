import { CronExpressionParser } from 'cron-parser';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';

const fixture = await loadFixture('clocks');
const DAY = 86_400_000;

/** Returns a function that gives an expression's first instants in UTC. */
function reader() {
  const scheduler = testApp(fixture).clients.plain;
  return (text, count = 60, from = 0, name = 'x') => {
    scheduler.$schedule(name, 'note', text, { timezone: 'UTC' });
    const instants = scheduler.$upcoming(name, count, new Date(from));
    scheduler.$cancel(name);
    return instants.map(Number);
  };
}

test.each([
  ['0 0 * * SAT-SUN', '0 0 * * 0,6'],
  ['0 0 * * mon-sun', '0 0 * * *'],
  ['0 0 * * MON-SUN/2', '0 0 * * 0,1,3,5'],
  ['0 0 * * fri-tue/2', '0 0 * * 0,2,5'],
  ['0 0 * * 7-2', '0 0 * * 0,1,2'],
  ['0 0 * * 0,7,sun', '0 0 * * 0'],
  ['0 0 * * Monday, tues,THURS', '0 0 * * 1,2,4'],
  ['0 22-4/2 * * *', '0 0,2,4,22 * * *'],
  ['50-10/7 * * * *', '4,50,57 * * * *'],
  ['0 9-17,12,*/12 * * *', '0 0,9-17 * * *'],
  ['0 0 30-2 nov-february ?', '0 0 1,2,30,31 1,2,11,12 *'],
  ['0 0 l * *', '0 0 L * *'],
  ['0 0 27-l * *', '0 0 27-31 * *'],
  ['0 0 ? * fril', '0 0 * * 5L'],
  ['0 0 ? * friday#l', '0 0 * * 5L'],
  ['h h(2-5) * * thu', 'H H(2-5) * * 4'],
  ['0 H(22-1)/1 * * *', '0 0,1,22,23 * * *'],
  ['0 0 12 ? * wed *', '0 12 * * 3'],
  ['0 12 1 * ? 2200', '0 0 12 1 * * 2200'],
  ['@Midnight', '0 0 * * *'],
])('%s is %s', (typed, plain) => {
  const read = reader();
  expect(read(typed)).toEqual(read(plain));
});

test.each([
  ['0 24 * * *', 'the hour must be from 0 to 23, but is 24'],
  ['0 0 * * 1-8', 'the weekday must be from 0 to 7, but is 8'],
  ['*/0 * * * *', 'the minute cannot go in steps of 0'],
  ['1,,2 * * * *', 'the minute cannot be empty'],
  ['0 0 * mon *', 'the month cannot be MON'],
  ['0 0 * * */mon', 'the weekday cannot be */MON'],
  ['0 0 W * *', 'the day cannot be W'],
  ['0 0 1-5W * *', 'the day cannot be 1-5W'],
  ['0 0 32W * *', 'the day must be from 1 to 31'],
  ['0 0 L-31 * *', 'no month has the day L-31'],
  ['0 0 * * L', 'the weekday cannot be L'],
  ['0 0 * * 1#6', 'after # must be from 1 to 5'],
  ['H(70-80) * * * *', 'the minute must be from 0 to 59'],
  ['0 0 0 * * * 30', 'the year must be from 1970 to 9999'],
  ['0 0 0 * * * 2210-2200', 'run backwards'],
  ['0 0 0 * * * * *', 'five or six fields and perhaps a year'],
  ['0 0 30W 2 *', 'never comes'],
  ['0 0 0 29 2 ? 2200', 'never comes'],
  ['0 0 0 * * ? 2001', 'has passed'],
])('%s is refused', (text, cause) => {
  expect(() => reader()(text)).toThrow(cause);
});

const pick = (...choices) => fc.constantFrom(...choices);
const joined = (...parts) => fc.tuple(...parts).map((all) => all.join(''));
const start = fc.integer({ min: 0, max: 5e9 }).map((seconds) => seconds * 1000 + (seconds % 3) * 7);

test('whatever cron-parser reads means the same, the values of H included', () => {
  const field = (min, max, ...words) => {
    const number = fc.integer({ min, max });
    const value = fc.oneof({ weight: 4, arbitrary: number }, pick('H', '01', ...words));
    const bounds = fc.tuple(number, number).map((pair) => pair.sort((a, b) => a - b).join('-'));
    const step = fc.oneof(pick(''), joined(pick('/'), fc.integer({ min: 1, max: max + 9 })));
    const range = fc.oneof(bounds, joined(value, pick('-'), value), pick('*', '?', 'H(0-99)'));
    const item = fc.oneof(
      value,
      joined(fc.oneof(value, range, joined(pick('H('), bounds, pick(')'))), step),
    );
    const scraps = fc.array(pick(...'*?,-/#HL0127', ...words), { minLength: 1, maxLength: 4 });
    return fc.oneof(
      { weight: 8, arbitrary: pick('*', '?') },
      { weight: 12, arbitrary: item },
      { weight: 3, arbitrary: joined(item, pick(','), item) },
      scraps.map((all) => all.join('')),
    );
  };
  const weekdays = ['sun', 'THU', 'Sat', '5L', '7L', 'monL', 'HL', '1#2', 'SUN#5', '*#3', 'H#1'];
  const fields = fc.tuple(
    ...[field(0, 59), field(0, 59), field(0, 23), field(1, 31, 'L')],
    ...[field(1, 12, 'feb', 'JUL', 'Dec'), field(0, 7, ...weekdays)],
  );
  const nicknames =
    'yearly annually monthly weekly daily hourly minutely secondly weekdays weekends';
  const cases = [
    ...fc.sample(fc.tuple(fields, pick(0, 1), start, fc.string({ minLength: 1, unit: 'binary' })), {
      seed: 11,
      numRuns: Number(process.env.CRON_RUNS ?? 600),
    }),
    ...nicknames.split(' ').map((name) => [[`@${name}`], 0, 0, name]),
  ];
  const read = reader();
  let compared = 0;
  for (const [all, skipped, from, hashSeed] of cases) {
    const text = all.slice(skipped).join(' ');
    let theirs;
    try {
      const parsed = CronExpressionParser.parse(text, { tz: 'UTC', hashSeed });
      // A few in a row, and then leaps, so that the larger fields are compared too.
      theirs = [0, 1, 9, 45, 200].map((days) => {
        parsed.reset(new Date(from + days * DAY * 1.1));
        return [days, [parsed.next().getTime(), parsed.next().getTime()]];
      });
    } catch {
      continue;
    }
    compared++;
    const ours = theirs.map(([days]) => [days, read(text, 2, from + days * DAY * 1.1, hashSeed)]);
    expect(ours, `${text} as ${hashSeed} from ${from}`).toEqual(theirs);
  }
  expect(compared).toBeGreaterThan(cases.length / 3);
});

describe('against a calendar that is read day by day', () => {
  const [FIRST, LAST] = [2196, 2205];
  const calendar = [];
  for (let month = 0; month < (LAST - FIRST + 1) * 12; month++) {
    const days = [];
    for (let at = Date.UTC(FIRST, month); at < Date.UTC(FIRST, month + 1); at += DAY) {
      days.push({ at, date: days.length + 1, weekday: new Date(at).getUTCDay() });
    }
    calendar.push({ year: FIRST + Math.floor(month / 12), month: (month % 12) + 1, days });
  }

  const between = (min, max) => fc.integer({ min, max });
  const nearestWorkday = (days, to) =>
    days
      .filter(({ weekday }) => to && weekday >= 1 && weekday <= 5)
      .sort((a, b) => Math.abs(a.date - to.date) - Math.abs(b.date - to.date))[0];

  /** Each item is its text, and what it picks. This one walks round a dial. */
  const range = (min, max) =>
    fc.tuple(between(min, max), between(min, max), between(1, 4)).map(([from, to, step]) => {
      const walked = [from];
      while (walked.at(-1) !== to) walked.push(walked.at(-1) === max ? min : walked.at(-1) + 1);
      return [`${from}-${to}/${step}`, walked.filter((_, index) => index % step === 0)];
    });
  const by =
    (key) =>
    ([text, values]) => [text, (days) => days.filter((day) => values.includes(day[key]))];
  const date = fc.oneof(
    range(1, 31).map(by('date')),
    fc
      .oneof(between(1, 31), pick(1, 30, 31))
      .map((n) => [`${n}w`, (days) => [nearestWorkday(days, days[n - 1])]]),
    pick(['LW', (days) => [days.findLast(({ weekday }) => weekday % 6 !== 0)]]),
    between(0, 30).map((n) => [`L-${n}`, (days) => [days.at(-1 - n)]]),
    between(0, 30).map((n) => [`L-${n}W`, (days) => [nearestWorkday(days, days.at(-1 - n))]]),
  );
  const weekday = fc.oneof(
    range(0, 6).map(by('weekday')),
    fc
      .tuple(between(0, 7), between(0, 5))
      .map(([day, nth]) => [
        nth === 0 ? `${day}l` : `${day}#${nth}`,
        (days) => [days.filter(({ weekday }) => weekday === day % 7).at(nth - 1)],
      ]),
  );
  const list = (item, minLength = 0) => fc.array(item, { minLength, maxLength: 2 });
  const years = fc.uniqueArray(between(FIRST, LAST), { minLength: 1 });
  const textOf = (items) => items.map(([text]) => text).join() || '?';

  test('W, L, #, years and ranges that wrap round pick the same days', () => {
    const read = reader();
    const agrees = (dates, weekdays, months, years) => {
      const pickers = [...dates, ...weekdays].map(([, picker]) => picker);
      const expected = calendar
        .filter(({ year }) => years.includes(year))
        .filter(({ month }) => months.some(([, values]) => values.includes(month)))
        .flatMap(({ days }) => {
          const picked = pickers.flatMap((picker) => picker(days));
          return days.filter((day) => pickers.length === 0 || picked.includes(day));
        })
        .map(({ at }) => at + DAY / 2);
      const text = `0 0 12 ${textOf(dates)} ${textOf(months)} ${textOf(weekdays)} ${years}`;
      if (expected.length === 0) expect(() => read(text), text).toThrow('never comes');
      else expect(read(text, expected.length + 1), text).toEqual(expected);
    };
    const property = fc.property(list(date), list(weekday), list(range(1, 12), 1), years, agrees);
    fc.assert(property, { seed: 11, numRuns: 200 });
  });
});
