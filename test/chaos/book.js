// What was asked and what was answered, checked against the workers' own log of what they started.

const isCount = (value) => Number.isInteger(value) && value >= 0;
const hasBit = (bits, place) => (bits & (1 << place)) !== 0;

export class Book {
  violations = [];
  /** By id. */
  calls;
  faults = 0;
  answered = 0;
  outcomes = {};
  /** Attempts that were charged for a death which came before the worker could log their start. */
  unlogged = 0;
  ticks = 0;
  /** Calls that jobs made, and that started. */
  nested = 0;

  constructor(count) {
    this.calls = new Array(count);
  }

  expect(isTrue, describe) {
    if (!isTrue) this.violations.push(describe());
  }

  /** Sends a call, and resolves once its caller has heard of it. */
  follow(call) {
    const { id, target, action, route, isCast, options = {} } = call;
    const entry = (this.calls[id] = {
      target,
      action,
      route,
      isCast,
      key: options.key,
      attempts: options.retry?.attempts ?? 1,
      excuses: excusesOf(call),
      settlements: 0,
      receipt: undefined,
      error: undefined,
      runs: 0,
      lastAttempt: 0,
      /** One bit for each attempt whose own call has started. */
      nestedRuns: 0,
    });
    const heard = (receipt) => {
      this.answered++;
      if (isCast) return;
      entry.settlements++;
      entry.receipt = receipt[0] === id ? receipt[1] : NaN;
    };
    return target.send(call).then(heard, (error) => {
      this.answered++;
      this.fail(id, error);
    });
  }

  fail(id, { code, message }) {
    this.calls[id].settlements++;
    this.calls[id].error = { code, message };
  }

  /** The counters must make sense at any moment. */
  sample({ name, client }) {
    const stats = client.$stats();
    const counts = ['queued', 'running', 'backingOff', 'blocked'].map((key) => stats[key]);
    this.expect(counts.every(isCount), () => `${name} counts ${counts.join()} unfinished jobs`);
  }

  /** `words` are pairs of a call's id and an attempt's number, in the order in which they started. */
  readLog(words) {
    const lastByKey = new Map();
    const instants = new Set();
    for (let at = 0; at < words.length; at += 2) {
      const [id, attempt] = [words[at], words[at + 1]];
      if (id < 0) {
        this.expect(!instants.has(id), () => 'a tick ran twice');
        this.ticks = instants.add(id).size;
        continue;
      }
      if (attempt < 0) {
        this.#readNested(id, -attempt);
        continue;
      }
      const call = this.calls[id];
      this.expect(
        attempt > call.lastAttempt,
        () => `${this.name(id)} ran attempt ${attempt} twice`,
      );
      call.runs++;
      call.lastAttempt = attempt;
      if (call.key === undefined) continue;
      const lane = `${call.target.name} ${call.key}`;
      this.expect(!(lastByKey.get(lane) > id), () => `${this.name(id)} ran out of its key's order`);
      lastByKey.set(lane, id);
    }
  }

  #readNested(id, attempt) {
    const call = this.calls[id];
    const check = (isTrue, what) => this.expect(isTrue, () => `${this.name(id)} ${what}`);
    check(attempt <= call.lastAttempt, `made a call before attempt ${attempt} had started`);
    check(!hasBit(call.nestedRuns, attempt), `had the call of attempt ${attempt} run twice`);
    call.nestedRuns |= 1 << attempt;
    this.nested++;
  }

  checkCalls() {
    this.calls.forEach((call, id) => {
      const { error, isCast, settlements, runs, lastAttempt, attempts } = call;
      const check = (isTrue, what) => this.expect(isTrue, () => `${this.name(id)} ${what}`);
      const outcome = error ? error.code : 'resolved';
      this.outcomes[outcome] = (this.outcomes[outcome] ?? 0) + 1;
      // A cast that succeeds is never heard of again.
      check(settlements === (isCast && !error ? 0 : 1), `settled ${settlements} times`);
      check(lastAttempt <= attempts, 'had too many attempts');
      if (!call.target.batched) this.unlogged += lastAttempt - runs;
      if (!error) {
        check(runs > 0, 'succeeded without running');
        check(
          !call.route || hasBit(call.nestedRuns, lastAttempt),
          'succeeded without its own call',
        );
        return check(isCast || call.receipt === lastAttempt, "got another attempt's result");
      }
      check(call.excuses.includes(error.code), `failed for no reason: ${error.message}`);
      if (error.code !== 'POOLGEN_WORKER_CRASHED' || lastAttempt === attempts) return;
      // A worker that exits by itself cannot be between taking a job and logging it.
      check(!error.message.includes('code 7'), 'was lost to a crash before it had started');
      if (!call.target.batched) this.unlogged += attempts - lastAttempt;
    });
  }

  checkCounters(target) {
    const own = this.calls.filter((call) => call.target === target);
    const failures = own.filter((call) => call.error).length;
    const { submitted, completed, failed, queued, running } = target.client.$stats();
    // Ticks, and the calls that jobs make to their own pool, are not in this book.
    const extra =
      target.name === 'clock' || target.routes?.includes('circle') ? submitted - own.length : 0;
    const isWithin = (count, least) => count >= least && count <= least + extra;
    this.expect(
      submitted === own.length + extra &&
        submitted === completed + failed &&
        queued + running === 0 &&
        isWithin(completed, own.length - failures) &&
        isWithin(failed, failures),
      () =>
        `${target.name} counts ${JSON.stringify({ submitted, completed, failed, queued, running })}` +
        ` for ${own.length} calls with ${failures} failures`,
    );
  }

  /** For a declaration that only jobs call: after a stop, it has nothing left. */
  checkBalance(name, { submitted, completed, failed }) {
    this.expect(
      submitted > 0 && submitted === completed + failed,
      () => `${name} counts ${JSON.stringify({ submitted, completed, failed })}`,
    );
  }

  name(id) {
    const { target, action, route } = this.calls[id];
    return `Call ${id} (${[target.name, action, route].filter(Boolean).join(', ')})`;
  }
}

/** The codes with which a call may fail. */
function excusesOf({ target, action, route, options = {} }) {
  return [
    !target.calm && target.name !== 'closures' && 'POOLGEN_WORKER_CRASHED',
    !options.retry && (action === 'throw' || target.batched) && 'THROWN',
    route === 'circle' && 'POOLGEN_NO_WORKER_FREE',
    options.signal && 'ABORTED',
    options.deadline && 'POOLGEN_DEADLINE',
    options.timeout && 'POOLGEN_TIMEOUT',
  ].filter(Boolean);
}
