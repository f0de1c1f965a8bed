// The user's code of the simulation: one worker class, whose jobs and hooks do what the seed says.
import { makeCalls } from './calls.js';
import { Phase, world } from './world.js';

const act = { name: 'act', parameters: ['id', 'key'], context: true };
const flow = { name: 'flow', parameters: ['id'], context: true, stream: true };
const tick = { name: 'tick', parameters: [], context: true };
const onBatch = { name: 'onBatch', parameters: ['ids'], context: true, returnsArray: true };

export const METHODS = {
  pool: [act, flow],
  endpoints: [act, flow],
  factory: [act, flow],
  scheduler: [act, tick],
  batcher: [onBatch],
};

export const STREAM_LENGTH = 20;
const never = () => new Promise(() => {});

export function dispatcherFor(declaration, story) {
  const classes = declaration.classes?.map((name) => classDispatcher(declaration, story, name));
  if (!classes) return classDispatcher(declaration, story, '');
  const joined = (part) => classes.flatMap((each) => each[part]);
  return { classes, methods: joined('methods'), jobs: joined('jobs') };
}

function classDispatcher(declaration, story, className) {
  const Class = class extends (declaration.hasOnError ? JudgingSubject : Subject) {
    story = story;
    declaration = declaration;
    className = className;
  };
  const methods = METHODS[declaration.kind];
  const jobs = methods.map(({ name }) => ({
    run(worker, args, job) {
      if (!(worker instanceof Class)) story.violate(`${worker.instance} got a job of ${className}`);
      return worker[name](job, ...args);
    },
  }));
  return { Class, methods, jobs };
}

class Subject {
  onInit({ index, id, endpoint, disconnected }) {
    this.instance = this.story.addInstance(this.declaration, index, endpoint);
    this.instance.disconnect = disconnected;
    if (this.declaration.keys?.includes(id)) this.instance.member = `${this.className}:${id}`;
    return this.#hook('init');
  }

  async onHibernate() {
    await this.#hook('save');
    return this.story.saved(this.instance);
  }

  onWake(snapshot) {
    this.story.woke(this.instance, snapshot);
  }

  onStop(reason) {
    this.instance.stop = { reason, at: world.now };
    return this.#hook('stop');
  }

  act(job, id) {
    return runAttempt(this.story, this.instance, [this.story.calls[id]], job);
  }

  tick(job) {
    return runAttempt(this.story, this.instance, [this.story.tickOf(this.declaration, job)], job);
  }

  async onBatch(job, ids) {
    const calls = ids.map((id) => this.story.calls[id]);
    const result = await runAttempt(this.story, this.instance, calls, job);
    return ids.map(() => result);
  }

  async *flow(job, id) {
    const attempt = this.story.begin(this.instance, [this.story.calls[id]], job);
    const actor = new Actor(this.story, this.instance, attempt, job);
    const pauseAt = world.dice.between(0, 3);
    let outcome = 'returned';
    try {
      for (let item = 0; item < STREAM_LENGTH; item++) {
        if (item === pauseAt) await actor.perform();
        attempt.produced = item + 1;
        yield item;
        await actor.turn();
      }
    } catch (error) {
      outcome = 'threw';
      throw error;
    } finally {
      this.story.end(attempt, outcome);
    }
  }

  async #hook(name) {
    const { story, instance } = this;
    const { dice } = world;
    const hook = story.beginHook(instance, name);
    const actor = new Actor(story, instance, hook);
    if (story.happens('nestInHook')) await actor.after(makeCalls(story, hook));
    if (story.happens('oddHook')) {
      await actor.after(actor.thread.sleep(dice.pick([20, 100, 400])));
      hook.hasFailed = dice.chance(0.4);
    }
    story.endHook(hook);
    if (hook.hasFailed) throw new Error('planned');
  }
}

class JudgingSubject extends Subject {
  onError() {
    return world.dice.pick([
      undefined,
      undefined,
      'retry',
      'halt',
      { elsewhere: true, backoff: 5 },
    ]);
  }
}

/** Quick jobs return without a promise, which takes another path through the runner. */
export function runAttempt(story, instance, calls, job) {
  const attempt = story.begin(instance, calls, job);
  const end = (outcome, value) => {
    story.end(attempt, outcome);
    return value;
  };
  if (calls[0].isQuick) return end('returned', attempt.id);
  return new Actor(story, instance, attempt, job).perform().then(
    () => end('returned', attempt.id),
    (error) => Promise.reject(end('threw', error)),
  );
}

export async function runCallback(story, id) {
  if (world.dice.chance(0.7)) await world.app.sleep(world.dice.pick([0, 5, 30]));
  await makeCalls(story, story.attempts[id], { isCallback: true });
}

/** One attempt or hook at work. */
class Actor {
  constructor(story, instance, work, job) {
    Object.assign(this, { story, instance, work, job, thread: instance.thread });
  }

  /** Code does not go on while its thread is blocked or dead. */
  turn() {
    if (!this.thread.isAlive) return never();
    return this.thread.isBlocked ? this.thread.sleep(0) : undefined;
  }

  async after(promise) {
    await promise;
    while (!this.thread.isAlive || this.thread.isBlocked) await this.turn();
  }

  async perform() {
    const { story, instance, work, job, thread } = this;
    const { dice } = world;
    const isRemote = thread !== world.app;
    const mayHang = work.limitMs !== Infinity;
    job.progress(work.id);
    if (dice.chance(0.7)) await this.after(this.#sleep(dice.pick([1, 5, 20, 50])));
    if (story.happens('nest')) await this.after(makeCalls(story, work));
    if (story.happens('callback') && instance.declaration.kind !== 'tasker') {
      await this.after(story.index().callbacks[instance.declaration.name].back(work.id));
    }
    if (isRemote && story.happens('block')) {
      const ms = dice.pick([10, 40, 120, 700, mayHang ? Infinity : 1500]);
      story.log(`${work} blocks for ${ms}`);
      await thread.block(ms, instance.seat);
    }
    if (story.happens('overstay')) {
      await this.after(this.#sleep(dice.pick([200, 900, mayHang ? Infinity : 400])));
    }
    if (isRemote && story.happens('blockOutside')) this.#blockLater();
    if (story.happens('retire') && instance.declaration.kind !== 'tasker') {
      story.disturb(instance.declaration, `${instance} retires`);
      if (instance.endpoint) instance.disconnect(new Error('planned'));
      else job.retire();
    }
    if (isRemote && story.happens('die')) await this.after(story.kill(instance.host));
    if (story.happens('throw')) throw new Error('planned');
    if (work.calls[0].keepsLease) await this.after(makeCalls(story, work, { keepsLease: true }));
  }

  /** Half of the sleeps end when the job's signal fires. */
  #sleep(ms) {
    const { job, thread, story, work } = this;
    const sleep = ms === Infinity ? never() : thread.sleep(ms);
    if (ms > 100) story.log(`${work} sleeps for ${ms}`);
    if (world.dice.chance(0.5)) return sleep;
    if (job.signal.aborted) return undefined;
    return Promise.race([sleep, new Promise((wake) => job.signal.addEventListener('abort', wake))]);
  }

  /** A loop that never ends cannot be told from that of a job beside it, so jobs need a timeout. */
  #blockLater() {
    const { story, instance, thread } = this;
    const ms = world.dice.pick([80, 400, instance.declaration.options.timeout ? Infinity : 4000]);
    world.schedule(thread, 10, Phase.timers, () => {
      story.log(`${instance} blocks outside its jobs for ${ms}`);
      void thread.block(ms, instance.seat);
    });
  }
}
