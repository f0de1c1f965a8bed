import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { run } from '../examples/support.js';
import { isFullForm } from '../support/form.js';
import { hasRedis } from '../support/servers.js';
import { audit, OPENING_BALANCE } from './bank/audit.js';

const script = fileURLToPath(new URL('run.js', import.meta.url));
const QUICK = [
  '--bank',
  '--seed=1',
  '--accounts=20',
  '--transfers=1200',
  '--rounds=1',
  '--lock=700',
];

it.for([
  ['with no engine', ['--local']],
  ...(hasRedis ? [['on Redis', []]] : []),
  ...(isFullForm || !hasRedis ? [['on PostgreSQL', ['--postgres']]] : []),
])('keeps the books of a small bank %s', { timeout: 600_000 }, async ([, flags]) => {
  const { status, stdout, stderr } = await run(process.execPath, [script, ...QUICK, ...flags]);
  expect(stdout + stderr).toMatch(
    /^1200 transfers[^]*calls that resolved: [1-9][^]*^0 violations$/m,
  );
  expect(status).toBe(0);
});

describe('the audit', () => {
  /** Three transfers of 10 from a to b. The lists say whose entries each account has, in order. */
  function kindsFor(withdrawals, deposits, second = {}) {
    const plain = { caller: 0, from: 'a', to: 'b', amount: 10, delay: 0, depositDelay: 0 };
    const transfers = [{}, second, {}].map((own, number) => ({
      ...{ ...plain, number, calledAt: 0, outcome: 'resolved' },
      ...own,
    }));
    const statementOf = (numbers, amount) => ({
      balance: OPENING_BALANCE + amount * numbers.length,
      entries: numbers.map((number) => ({ number, amount, at: 100 })),
    });
    const statements = new Map([
      ['a', statementOf(withdrawals, -10)],
      ['b', statementOf(deposits, 10)],
    ]);
    return audit(transfers, statements).map(([kind]) => kind);
  }
  const ALL = [0, 1, 2];
  const TOTAL = 'a total that has changed';
  const unsure = { outcome: 'unsure', wasUnsure: true };
  const declined = { outcome: 'declined', isDoomed: true };

  it.for([
    ['calls that ran once, in order', ALL, ALL],
    ['a call in doubt that did not run', [0, 2], [0, 2], unsure],
    ['a call in doubt that ran late', [0, 2, 1], ALL, unsure],
    ['a timer that ran after later calls', [0, 2, 1], [0, 2, 1], { delay: 100 }],
    ['a declined call that left no trace', [0, 2], [0, 2], declined],
  ])('passes %s', ([, ...story]) => expect(kindsFor(...story)).toEqual([]));

  it.for([
    [['a doubled call', TOTAL], [0, 1, 1, 2], ALL],
    [['a doubled call'], [0, 1, 1, 2], [0, 1, 1, 2], unsure],
    [['a lost call'], [0, 2], [0, 2]],
    [['a lost deposit', TOTAL], ALL, [0, 2]],
    [['a reordered call'], [0, 2, 1], ALL],
    [['a reordered call'], ALL, [1, 0, 2]],
    [['a failed call that changed its account'], ALL, ALL, declined],
    [['a result from a run that was not stored'], ALL, ALL, { place: 2 }],
    [['an early timer'], ALL, ALL, { delay: 200 }],
    [['a wrong outcome'], ALL, ALL, { outcome: 'POOLGEN_REMOVED' }],
    [['a call that never settled'], ALL, ALL, { outcome: undefined }],
  ])('finds %j', ([kinds, ...story]) => expect(kindsFor(...story)).toEqual(kinds));
});
