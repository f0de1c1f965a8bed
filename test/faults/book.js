// What callers were told, against what the nodes have logged.
import { readFileSync } from 'node:fs';

const EVERY_MS = 250;
/** A tick that an old node had taken before the deploy may still run. */
const RETIRED_GRACE_MS = 1000;
const EXPECTED = [
  'POOLGEN_ENGINE_UNAVAILABLE',
  'POOLGEN_QUEUE_FULL',
  'POOLGEN_DEADLINE',
  'TimeoutError',
];

class Story {
  beganAt = performance.now();
  endedAt = Infinity;
  /** A cast has resolved or a call has succeeded, and nobody has cancelled it by name since. */
  isOwed = false;
  complaints = [];

  constructor(book, number, kind) {
    Object.assign(this, { book, number, kind });
  }

  cast(promise) {
    return promise.then(
      () => {
        this.book.count('casts that resolved');
        this.isOwed = true;
      },
      (error) => this.#rejected(error),
    );
  }

  call(promise) {
    return promise.then(
      (value) => {
        this.book.count('calls that succeeded');
        this.isOwed = true;
        if (value !== -this.number) this.complaints.push(['a wrong result', value]);
      },
      (error) => this.#rejected(error),
    );
  }

  cancelled() {
    this.book.count('cancelled by name');
    this.isOwed = false;
  }

  #rejected(error) {
    const label = typeof error.code === 'string' ? error.code : error.name;
    this.book.count(`rejected with ${label}`);
    if (/has lost/.test(error.message))
      this.complaints.push(['a call reported lost', error.message]);
    else if (!EXPECTED.includes(label))
      this.complaints.push(['an error with no cause', `${label} ${error.message}`]);
  }

  toString() {
    return `story ${this.number} (${this.kind}, ${this.target})`;
  }
}

export class Book {
  stories = [];
  counts = {};
  complaints = [];
  /** When the first node of the new build began to serve. */
  deployedAt;
  /** When the last fault ended. */
  calmAt;
  /** The span in which a primary's confirmation proved nothing. */
  unreplicated;

  constructor(log) {
    this.log = log;
  }

  open(kind) {
    const story = new Story(this, this.stories.length + 1, kind);
    this.stories.push(story);
    return story;
  }

  count(what) {
    this.counts[what] = (this.counts[what] ?? 0) + 1;
  }

  /** `failed` is what `$failed()` lists. Violations are pairs of their kind and their detail. */
  judge(failed) {
    const runs = this.#readLog();
    const jobs = runs.get('job') ?? [];
    const ran = new Set(jobs);
    const listed = new Set(failed.map(({ args }) => args?.[0]));
    const violations = [...this.complaints];
    const figures = {
      'runs that were repeats': jobs.length - ran.size,
      'listed, and never ran': 0,
    };
    if (this.unreplicated) figures['lost with the old primary'] = 0;

    for (const story of this.stories) {
      const isExposed =
        story.endedAt >= this.unreplicated?.from && story.beganAt <= this.unreplicated.to;
      if (story.endedAt === Infinity) violations.push(['a call that never settled', `${story}`]);
      for (const [kind, detail] of story.complaints) {
        if (!isExposed || kind !== 'a call reported lost')
          violations.push([kind, `${story}: ${detail}`]);
      }
      if (!story.isOwed || ran.has(story.number)) continue;
      if (listed.has(story.number)) figures['listed, and never ran']++;
      else if (isExposed) figures['lost with the old primary']++;
      else violations.push(['a lost job', `${story}`]);
    }

    figures['instants that ran'] = 0;
    for (const name of ['steady', 'eager']) {
      const instants = new Set(runs.get(name));
      figures['instants that ran'] += instants.size;
      const first = Math.min(...instants, this.deployedAt + EVERY_MS);
      for (let at = Math.ceil(first / EVERY_MS) * EVERY_MS; at <= this.calmAt; at += EVERY_MS) {
        if (!instants.has(at))
          violations.push(['a lost instant', `${name} at ${new Date(at).toISOString()}`]);
      }
    }
    for (const at of runs.get('retired') ?? []) {
      if (at <= this.deployedAt + RETIRED_GRACE_MS) continue;
      violations.push([
        'a tick of a deleted schedule',
        `${at - this.deployedAt} ms after the deploy`,
      ]);
    }
    return { violations, figures: { ...this.counts, ...figures } };
  }

  #readLog() {
    const runs = new Map();
    for (const line of readFileSync(this.log, 'utf8').split('\n').slice(0, -1)) {
      const [what, number] = line.split(' ');
      if (!runs.has(what)) runs.set(what, []);
      runs.get(what).push(Number(number));
    }
    return runs;
  }
}
