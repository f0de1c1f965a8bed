// All that happens in one run: the records that the checks read, and the trace that people do.
import { drawApp } from './draw-app.js';
import { world } from './world.js';

class Named {
  constructor(name, fields) {
    Object.assign(this, fields, { name });
  }

  toString() {
    return this.name;
  }
}

export class Story {
  trace = [];
  violations = [];
  calls = [];
  attempts = [];
  hooks = [];
  instances = [];
  hosts = [];
  /** Restarts, stops and the like, each with `settled` once it has. */
  operations = [];
  /** While it is, jobs misbehave and call one another. */
  isStormy = true;
  #ticks = new Map();
  #hostCount = 0;

  /** `checks` hears of the moments that cannot be judged afterwards. */
  constructor(dice, checks) {
    Object.assign(this, drawApp(dice), { checks });
    for (const declaration of this.declarations) {
      Object.assign(declaration, {
        disturbances: [],
        stops: [],
        events: [],
        sends: [],
        snapshots: new Map(),
      });
    }
  }

  log(text) {
    this.trace.push({ at: world.now, text });
  }

  /** `subjects` pick the lines of the trace that are shown. */
  violate(text, ...subjects) {
    this.violations.push({ text, at: world.now, subjects: subjects.map(String) });
  }

  happens(what) {
    return this.isStormy && world.dice.chance(this.conditions.rates[what]);
  }

  /** Something that may cost a declaration its workers, or their state. */
  disturb(declaration, text) {
    declaration.disturbances.push(world.now);
    if (text) this.log(text);
  }

  hear(type, event) {
    const declaration = this.declarations.find(({ name }) => name === event.name);
    declaration.events.push({ type, at: world.now, ...event });
    if (type === 'ready') return;
    if (type === 'endpointDown') this.disturb(declaration);
    const details = [event.worker, event.method, event.error && describe(event.error)];
    this.log(`${event.name} emits ${type} ${details.filter((it) => it !== undefined).join(' ')}`);
    if (type !== 'failed') return;
    for (const id of event.items ?? event.args?.slice(0, 1) ?? []) {
      this.calls[id]?.failures.push({ error: event.error, at: world.now });
    }
  }

  addCall(fields) {
    const id = this.calls.length;
    const { thread } = world;
    const call = new Named(`c${id}`, { ...fields, id, at: world.now, thread });
    this.calls.push(Object.assign(call, { attempts: [], failures: [] }));
    return call;
  }

  tickOf(target, job) {
    if (!this.#ticks.has(job.id)) this.#ticks.set(job.id, this.addCall({ form: 'tick', target }));
    return this.#ticks.get(job.id);
  }

  made(call) {
    const { form, target, parent, options = {}, lease, member } = call;
    const said = Object.entries(options).map(([key, value]) =>
      Object(value) === value ? key : `${key}=${value}`,
    );
    const by = `${parent ?? 'app'}${call.isCallback ? "'s callback" : ''}`;
    const pin = call.isPinned ? ` pinned${lease ? ` to ${lease}` : ''}` : '';
    if (!call.isPlain)
      this.log(
        `${by} makes ${call}: ${form} ${target.name}${member ? ` ${member}` : pin} ${said.join(' ')}`,
      );
  }

  settled(call, outcome) {
    call.outcome = { ...outcome, at: world.now };
    if ('error' in outcome) this.log(`${call} rejects: ${describe(outcome.error)}`);
    else if (!call.isPlain) this.log(`${call} resolves`);
  }

  nextHostName(declaration) {
    return `${declaration}.h${this.#hostCount++}`;
  }

  /** Follows what the pool does to a host. */
  watchHost(host, { name }) {
    const thread = host.workerThread ?? world.app;
    const record = new Named(host.workerThread?.name ?? this.nextHostName(name), {
      ...{ thread, host, seats: new Map(), interruptions: [], evictions: new Map() },
      declaration: this.declarations.find((declaration) => declaration.name === name),
    });
    this.hosts.push(record);
    const before = (method, listen) => {
      const original = host[method].bind(host);
      host[method] = (...args) => {
        listen(...args);
        return original(...args);
      };
    };
    before('post', (message) => {
      if (message.type === 'open') {
        const { seat, index, endpoint, id, classIndex } = message;
        const saved = record.declaration.snapshots.get(`${endpoint} ${index}`);
        const name = `${record}.s${record.seats.size + 1}`;
        record.seats.set(seat, {
          name,
          seat,
          index,
          endpoint,
          id,
          classIndex,
          saved,
          at: world.now,
        });
      }
      if (message.type === 'save' || message.type === 'close') {
        record.seats.get(message.seat).askedAt = world.now;
      }
    });
    if (['pool', 'factory'].includes(record.declaration.kind)) this.#watchSends(record);
    before('abort', (job, reason) => this.checks.interrupting(this, record, job, reason));
    before('evict', (seat) => this.checks.evicting(this, record, seat));
    before('terminate', (gently) => this.checks.terminating(this, record, gently));
    return host;
  }

  /** A rate limit counts starts as the app makes them, and workers see them later. */
  #watchSends({ host, seats, declaration }) {
    const send = host.send.bind(host);
    host.send = (job, seat) => {
      const call = this.calls[job.readArgs()[0]];
      const isSent = send(job, seat);
      call.isExpedited ||= job.extra?.forWorker?.isExpedited;
      if (isSent) declaration.sends.push({ job, call, seat: seats.get(seat), at: world.now });
      return isSent;
    };
    // A job that comes back unstarted was no start. All hosts of a pool have one listener.
    const { listener } = host;
    listener.returned = (jobs) => {
      for (const job of jobs) declaration.sends.findLast((send) => send.job === job).isVoid = true;
      Object.getPrototypeOf(listener).returned.call(listener, jobs);
    };
  }

  kill(host) {
    this.disturb(host.declaration, `${host} dies`);
    host.thread.die('was killed by the seed');
  }

  addInstance(declaration, index, endpoint) {
    const isOpening = (seat) =>
      !seat.instance && seat.index === index && seat.endpoint === endpoint;
    const host = this.hosts.findLast(
      (each) =>
        each.declaration === declaration &&
        each.thread === world.thread &&
        [...each.seats.values()].some(isOpening),
    );
    const opening = [...host.seats.values()].findLast(isOpening);
    const fields = { declaration, index, endpoint, host, seat: opening.seat, thread: host.thread };
    const instance = new Named(opening.name, { ...fields, at: world.now, jobs: 0 });
    this.instances.push((opening.instance = instance));
    return instance;
  }

  instanceOfTasker(declaration) {
    const host = this.hosts.findLast((each) => each.declaration === declaration);
    const [seat] = host.seats.keys();
    return (host.tasker ??= new Named(`${host}`, {
      declaration,
      host,
      seat,
      thread: world.app,
    }));
  }

  saved(instance) {
    const snapshot = `${instance} after ${instance.jobs} jobs`;
    instance.saved = snapshot;
    if (instance.host.evictions.has(instance.seat)) return snapshot;
    instance.declaration.snapshots.set(`${instance.endpoint} ${instance.index}`, snapshot);
    return snapshot;
  }

  woke(instance, snapshot) {
    instance.wokeWith = snapshot;
    const { saved } = instance.host.seats.get(instance.seat);
    // After a resize, a worker that is leaving can have the index of a new one.
    if (snapshot !== saved && !instance.declaration.wasResized)
      this.violate(`${instance} woke with ${snapshot}, not ${saved}`, instance);
  }

  beginHook(instance, kind) {
    const hook = new Named(`${instance}.${kind}`, { instance, kind, depth: 1, from: world.now });
    this.hooks.push(hook);
    this.log(
      `${hook} begins${kind === 'init' ? ` as ${instance.member ?? 'worker'} ${instance.index}` : ''}`,
    );
    return hook;
  }

  endHook(hook) {
    hook.to = world.now;
    if (hook.hasFailed) this.disturb(hook.instance.declaration, `${hook} throws`);
    else if (hook.to - hook.from > 0.1) this.log(`${hook} ends`);
  }

  begin(instance, calls, job) {
    const [call] = calls;
    const { timeout = Infinity, overrun } = { ...call.target.options, ...call.options };
    const attempt = new Named(`${calls.join('+')}#${job.attempt}`, {
      ...{ id: this.attempts.length, instance, calls, number: job.attempt, from: world.now },
      ...{ jobId: job.id, depth: (call.parent?.depth ?? 0) + 1 },
      limitMs: Math.min(timeout, overrun ? overrun.after * overrun.killAfter : Infinity),
    });
    this.attempts.push(attempt);
    instance.jobs++;
    for (const each of calls) each.attempts.push(attempt);
    if (!call.isPlain) this.log(`${attempt} starts on ${instance}`);
    if (job.aborted) this.violate(`${attempt} is aborted before it has started`, call);
    return attempt;
  }

  end(attempt, outcome) {
    if (!attempt.instance.thread.isAlive) return;
    Object.assign(attempt, { outcome, to: world.now });
    if (!attempt.calls[0].isPlain) this.log(`${attempt} ${outcome}`);
  }
}

export function describe(error) {
  return error?.code?.startsWith?.('POOLGEN') ? error.code.slice(8) : `${error?.message ?? error}`;
}
