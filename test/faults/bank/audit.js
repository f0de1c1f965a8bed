// What callers were told, against the accounts' own statements.

export const OPENING_BALANCE = 1000;
/** `Date.now()` and the server's clock each round to a millisecond. */
const CLOCK_SLACK_MS = 2;

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const nameOf = ({ number, from, to }) => `transfer ${number}, from ${from} to ${to}`;

/** `statements` maps each account to its own. Returns pairs of a violation's kind and its detail. */
export function audit(transfers, statements) {
  const violations = [];
  const complain = (kind, detail) => violations.push([kind, detail]);
  const found = transfers.map(() => ({ withdrawals: [], deposits: [] }));

  for (const [key, { balance, entries }] of statements) {
    const expected = OPENING_BALANCE + sum(entries.map(({ amount }) => amount));
    if (balance !== expected) complain('a wrong balance', `${key} has ${balance}, not ${expected}`);
    for (const [place, { number, amount, at }] of entries.entries()) {
      const transfer = transfers[number];
      const [side, owner] =
        amount < 0 ? ['withdrawals', transfer?.from] : ['deposits', transfer?.to];
      if (owner === key && transfer.amount === Math.abs(amount))
        found[number][side].push({ place, at });
      else complain('an entry that nobody asked for', `${amount} in ${key}, as transfer ${number}`);
    }
  }

  for (const transfer of transfers) {
    for (const kind of faultsOf(transfer, found[transfer.number]))
      complain(kind, describe(transfer));
  }
  for (const detail of reorderings(transfers, found)) complain('a reordered call', detail);

  const total = sum([...statements.values()].map(({ balance }) => balance));
  const opening = OPENING_BALANCE * statements.size;
  if (total !== opening) complain('a total that has changed', `${total}, from ${opening}`);
  return violations;
}

function describe(transfer) {
  const traits = ['isCast', 'hasId', 'isDoomed', 'wasUnsure', 'failures', 'delay', 'depositDelay'];
  const own = traits.filter((trait) => transfer[trait]);
  return `${nameOf(transfer)} (${[transfer.outcome ?? 'unsettled', ...own].join(', ')})`;
}

function* faultsOf(transfer, { withdrawals, deposits }) {
  const { outcome, isDoomed, isCast, calledAt, delay, depositDelay } = transfer;
  const due = isDoomed && !isCast ? 'declined' : 'resolved';
  if (outcome === undefined) yield 'a call that never settled';
  else if (outcome !== due && outcome !== 'unsure') yield 'a wrong outcome';

  if (isDoomed && withdrawals.length > 0) yield 'a failed call that changed its account';
  if (withdrawals.length > 1 || deposits.length > 1) yield 'a doubled call';
  if (outcome === 'resolved' && !isDoomed && withdrawals.length === 0) yield 'a lost call';
  if (withdrawals.length > 0 && deposits.length === 0) yield 'a lost deposit';
  if (withdrawals.length === 0 && deposits.length > 0) yield 'a deposit with no withdrawal';

  const [withdrawal] = withdrawals;
  if (withdrawal && transfer.place !== undefined && transfer.place !== withdrawal.place) {
    yield 'a result from a run that was not stored';
  }
  const isEarly = (entry, ms) => entry?.at < calledAt + ms - CLOCK_SLACK_MS;
  if (isEarly(withdrawal, delay) || isEarly(deposits[0], delay + depositDelay))
    yield 'an early timer';
}

/**
 * One caller's withdrawals from an account are in call order, and so are the deposits that this
 * account casts for them to one other. A timer joins the order when it is due, and a call in doubt
 * whenever it reaches the server.
 */
function* reorderings(transfers, found) {
  const latest = new Map();
  function* follow(line, transfer, [entry]) {
    if (entry === undefined) return;
    const last = latest.get(line);
    if (last?.place > entry.place) yield `${describe(transfer)} before ${last.number}, in ${line}`;
    latest.set(line, { number: transfer.number, place: entry.place });
  }
  for (const transfer of transfers) {
    const { number, caller, from, to, delay, depositDelay, wasUnsure } = transfer;
    if (delay > 0 || wasUnsure) continue;
    const line = `the calls of app ${caller} to ${from}`;
    yield* follow(line, transfer, found[number].withdrawals);
    if (depositDelay === 0)
      yield* follow(`${line}, paid to ${to}`, transfer, found[number].deposits);
  }
}
