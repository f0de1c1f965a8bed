// What becomes of each item in one run. It is judged as it happens, and once more at the end.
import { describe } from '../story.js';
import { world } from '../world.js';
import { drawFlows } from './draw.js';

/** How many values a generator makes of one. A few make more than a stream's window. */
export function partsOf({ id, path }) {
  const isLarge = path.every((step) => step === 0) && id % 7 === 3;
  return isLarge ? 20 : (id + path.length + (path.at(-1) ?? 0)) % 3;
}

const nameOf = ({ id, path }) => ['i' + id, ...path].join('.');
const isBefore = (a, b) => {
  const at = a.path.findIndex((step, index) => step !== b.path[index]);
  return a.id === b.id ? a.path[at] < b.path[at] : a.id < b.id;
};

export class FlowStory {
  trace = [];
  violations = [];
  operations = [];
  hosts = [];
  items = [];
  isStormy = true;
  /** When the first stop of the whole app began. */
  stoppedAt = Infinity;
  #succeeded = new Set();
  /** By pipeline, stage and key: the values of the latest call. */
  #latest = new Map();
  #hostCount = 0;

  constructor(dice) {
    Object.assign(this, drawFlows(dice));
    this.pipelines = this.declarations.filter(({ kind }) => kind === 'pipeline');
    for (const pipeline of this.pipelines) pipeline.items = [];
  }

  log(text) {
    this.trace.push({ at: world.now, text });
  }

  violate(text, ...subjects) {
    this.violations.push({ text, at: world.now, subjects });
  }

  happens(what) {
    return this.isStormy && world.dice.chance(this.conditions.rates[what]);
  }

  nextHostName(declaration) {
    return `${declaration}.h${this.#hostCount++}`;
  }

  watchHost(host) {
    this.hosts.push(host);
    return host;
  }

  kill(thread) {
    this.log(`${thread.name} dies`);
    thread.die('was killed by the seed');
  }

  hear(type, { name, method, error, items = [] }) {
    if (type === 'ready') return;
    this.log(`${name} emits ${type} ${method ?? ''} ${error ? describe(error) : ''}`);
    const pipeline = this.pipelines.find((each) => each.name === name);
    if (pipeline && type === 'gaveUp') pipeline.wasGivenUp = true;
    for (const { id } of items) this.items[id].isReported = true;
  }

  /** `readSince` is when that call of `read` began. */
  read(pipeline, readSince) {
    const item = { id: this.items.length, key: world.dice.between(0, 2), pipeline, readSince };
    this.items.push(item);
    pipeline.items.push(item);
    this.log(`${pipeline.name} reads i${item.id}`);
    const open = pipeline.items.filter((each) => !each.isReported && !hasEnded(each.hook));
    if (open.length > pipeline.options.inFlight && !pipeline.wasCutShort) {
      this.violate(`${pipeline.name} has ${open.length} items in flight`, pipeline.name);
    }
    return { id: item.id, key: item.key, path: [] };
  }

  /** One attempt of a stage begins, with one value or a batch. */
  begin(values) {
    this.log(`${values.map(nameOf).join('+')} starts`);
    const groups = new Map();
    for (const value of values) {
      const { pipeline, hook } = this.items[value.id];
      if (pipeline.wasCutShort) continue;
      if (hook) this.violate(`${nameOf(value)} ran after its hook`, `i${value.id}`);
      const line = `${pipeline.name} ${value.path.length} ${value.key}`;
      if (pipeline.options.key) groups.set(line, [...(groups.get(line) ?? []), value]);
    }
    for (const [line, group] of groups) {
      const before = this.#latest.get(line) ?? [];
      const isRetry = before.length > 0 && nameOf(before[0]) === nameOf(group[0]);
      const order = isRetry ? group : [...before.slice(-1), ...group];
      const late = order.find((value, index) => index > 0 && !isBefore(order[index - 1], value));
      if (late) this.violate(`${nameOf(late)} was overtaken`, ...order.map(({ id }) => `i${id}`));
      this.#latest.set(line, group);
    }
  }

  succeed(values) {
    for (const value of values) this.#succeeded.add(nameOf(value));
  }

  beginHook({ id }, error) {
    const item = this.items[id];
    const { pipeline } = item;
    const fail = (text) => this.violate(`i${id} ${text}`, `i${id}`, pipeline.name);
    this.log(`i${id} ${error ? `fails: ${describe(error)}` : 'is acknowledged'}`);
    if (item.hook) fail('got a second hook');
    if (!error && !this.#isDone({ id, path: [] }, pipeline)) fail('was acknowledged too soon');
    if (error && !this.#hasReason(item, error)) fail(`failed for no reason: ${error.message}`);
    const earlier = pipeline.items.slice(0, pipeline.items.indexOf(item));
    const isOvertaking = earlier.some((each) => !each.isReported && !hasEnded(each.hook));
    if (pipeline.options.ack === 'in-order' && isOvertaking && !pipeline.wasCutShort) {
      fail('got its hook out of turn');
    }
    return (item.hook = { thread: world.thread });
  }

  /** Only the timeout of a stop, or a source that cannot be had, leaves an item with no hook. */
  checkHooks() {
    for (const { id, hook, pipeline, isReported } of this.items) {
      if (hook || pipeline.wasCutShort || (isReported && pipeline.wasGivenUp)) continue;
      this.violate(`i${id} got no hook`, `i${id}`, pipeline.name);
    }
  }

  #isDone(value, pipeline) {
    const stage = pipeline.stages[value.path.length];
    if (stage === undefined) return true;
    const parts = Array.from({ length: stage[1] === 'split' ? partsOf(value) : 1 }, (_, part) => ({
      id: value.id,
      path: [...value.path, part],
    }));
    return this.#succeeded.has(nameOf(value)) && parts.every((it) => this.#isDone(it, pipeline));
  }

  #hasReason({ pipeline, readSince }, error) {
    if (describe(error) === 'STOPPED') return pipeline.wasCutShort || readSince > this.stoppedAt;
    return ['planned', 'WORKER_CRASHED', 'START_FAILED'].includes(describe(error));
  }
}

function hasEnded(hook) {
  return hook !== undefined && (hook.hasEnded || !hook.thread.isAlive);
}
