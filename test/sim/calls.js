// Calls in every form, as the seed draws them. The app, jobs, hooks and callbacks all make them here.
import { runAttempt } from './subject.js';
import { Phase, world } from './world.js';

const DEEPEST = 3;
const POOL_FORMS = ['call', 'call', 'call', 'call', 'cast', 'stream', 'all', 'pin', 'lease', 'map'];
const NAMED_FORMS = ['call', 'call', 'call', 'cast', 'stream'];
const FORMS = {
  pool: POOL_FORMS,
  endpoints: POOL_FORMS,
  factory: ['call', 'call', 'pin', 'pin', 'pin', 'cast', 'stream', 'all', 'start'],
  batcher: ['call', 'call', 'cast'],
  scheduler: ['call', 'cast'],
  tasker: ['call', 'call', 'cast'],
};

/** Never rejects. `parent` is the attempt or hook that calls, if one does. */
export async function makeCalls(story, parent, { keepsLease, isCallback } = {}) {
  const { dice } = world;
  const from = parent?.instance.declaration;
  const targets = story.declarations.filter(({ kind, index }) => {
    if (from && story.conditions.isLayered && index <= from.index) return false;
    if (keepsLease) return kind === 'pool';
    return kind !== 'tasker' || (world.thread === world.app && from?.kind !== 'tasker');
  });
  if (targets.length === 0 || (parent?.depth ?? 0) >= DEEPEST) return;
  const count = parent && !keepsLease && dice.chance(0.2) ? 2 : 1;
  const make = () => {
    const caller = new Caller(story, dice.pick(targets), parent, isCallback);
    if (caller.target.keys?.length > 0 && dice.chance(0.7)) return caller.named();
    return caller[keepsLease ? 'keep' : dice.pick(FORMS[caller.target.kind])]();
  };
  await Promise.all(Array.from({ length: count }, make));
}

export function drawAddress({ classes = [''], keys }) {
  return { className: world.dice.pick(classes), key: world.dice.pick(keys) };
}

export const ofClass = (factory, { className }) => (className ? factory.of(className) : factory);

export class Caller {
  constructor(story, target, parent, isCallback = false) {
    Object.assign(this, { story, target, parent, isCallback });
    // The generated index leads a worker to its own app, but the app's own code to the default one.
    const isInWorker =
      parent !== undefined && !isCallback && parent.instance.declaration.kind !== 'tasker';
    this.client = (isInWorker ? story.index() : story.app).clients[target.name];
  }

  call(client = this.#routed(), traits = {}) {
    const call = this.#open('call', traits);
    return this.#follow(call, () => this.#send(this.#with(client, call), call));
  }

  cast() {
    const call = this.#open('cast');
    return this.#follow(call, () => this.#send(this.#with(this.#routed(), call).$cast, call));
  }

  pin() {
    const { dice } = world;
    if (this.target.kind !== 'factory')
      return this.call(this.client.$worker(0), { isPinned: true });
    const members = this.client.list();
    return members.length > 0 ? this.call(dice.pick(members), { isPinned: true }) : this.start();
  }

  /** A few calls to the member for one key, none of which waits for the one before. */
  named() {
    const { dice } = world;
    this.address = drawAddress(this.target);
    const count = dice.pick([1, 1, 2, 3]);
    return Promise.all(Array.from({ length: count }, () => this[dice.pick(NAMED_FORMS)]()));
  }

  all() {
    const call = this.#open('all');
    return this.#follow(call, () => this.#with(this.#routed(), call).$all.act(call.id));
  }

  stream() {
    const call = this.#open('stream', { items: [] });
    const wanted = world.dice.pick([1, 2, 3, Infinity, Infinity]);
    return this.#follow(call, async () => {
      for await (const item of this.#with(this.#routed(), call).flow(call.id)) {
        if (call.items.push(item) >= wanted) return void (call.leftAt = world.now);
        if (item === 0) await this.#meanwhile();
      }
    });
  }

  map() {
    const call = this.#open('map');
    const { story } = this;
    const open = () => story.addCall({ ...call, form: 'item', isQuick: world.dice.chance(0.7) }).id;
    return this.#follow(call, async () => {
      const source = Array.from({ length: 6 }, open);
      for await (const result of this.client.$map.act(source)) void result;
    });
  }

  lease() {
    const lease = this.#open('lease');
    const { deadline, signal } = this.#drawCancellation(lease);
    const use = async (worker) => {
      await this.call(worker, { lease, isPinned: true });
      await this.#meanwhile();
      await this.call(worker, { lease, isPinned: true });
    };
    return this.#follow(lease, () => this.client.$use(use, { deadline, signal }));
  }

  /** The lease goes back only when the worker that took it ends. */
  keep() {
    return this.#follow(this.#open('lease'), () => this.client.$checkout().then(() => {}));
  }

  start() {
    const group = world.dice.pick(['x', 'x', 'y']);
    const maker = ofClass(this.client, drawAddress(this.target));
    return this.#follow(this.#open('start'), () => maker.start(group).then(() => {}));
  }

  #routed() {
    if (this.address) return ofClass(this.client, this.address).for(this.address.key);
    return this.target.kind === 'factory' ? this.client.group('x') : this.client;
  }

  #send(client, call) {
    const { story, target } = this;
    if (target.kind === 'batcher') return client.push(call.id);
    if (target.kind !== 'tasker') return client.act(call.id);
    return client.run((job) => runAttempt(story, story.instanceOfTasker(target), [call], job));
  }

  /** A call from the holder of a lease or stream may wait for that for ever, and so has a deadline. */
  async #meanwhile() {
    if (world.dice.chance(0.4)) await world.thread.sleep(world.dice.pick([2, 30]));
    if (this.parent && !this.story.conditions.isLayered && this.story.happens('nest')) {
      const deeper = Object.create(this.parent, { depth: { value: this.parent.depth + 1 } });
      const target = world.dice.pick(
        this.story.declarations.filter(({ kind }) => kind !== 'tasker'),
      );
      await new Caller(this.story, target, deeper, this.isCallback).call(undefined, {
        isBounded: true,
      });
    }
  }

  #open(form, traits) {
    const { story, target, parent, isCallback } = this;
    const isQuick = world.dice.chance(0.25);
    const member = this.address && `${this.address.className}:${this.address.key}`;
    return story.addCall({ form, target, parent, isCallback, isQuick, member, ...traits });
  }

  #with(client, call) {
    if (call.isPlain) return client;
    const { dice } = world;
    const { kind } = this.target;
    const options = this.#drawCancellation(call);
    if (dice.chance(0.2)) options.priority = dice.pick(['low', 'high', 'max']);
    if (kind !== 'batcher' && dice.chance(0.1)) options.delay = dice.pick([10, 150]);
    if (dice.chance(0.08)) options.timeout = dice.pick([40, 120]);
    if (dice.chance(0.1)) options.onProgress = () => {};
    const { mode, rateLimit } = this.target.options;
    const isHashed = mode === 'hash' && !call.member;
    const isLimited = rateLimit?.perKey && dice.chance(kind === 'pool' ? 0.8 : 0.2);
    if ((isHashed || isLimited) && call.form !== 'all') options.key = dice.between(0, 2);
    call.options = options;
    return Object.keys(options).length > 0 ? client.$with(options) : client;
  }

  #drawCancellation(call) {
    const { dice } = world;
    if (!call.isBounded && !this.story.happens('cancel')) return {};
    const ms = call.isBounded ? 400 : dice.pick([1, 8, 30, 100]);
    if (call.isBounded || dice.chance(0.5)) {
      call.deadlineAt = world.now + ms;
      return { deadline: ms };
    }
    const controller = (call.controller = new AbortController());
    world.schedule(world.thread, ms, Phase.timers, () => {
      call.abortedAt = world.now;
      this.story.log(`${call} is aborted`);
      controller.abort('aborted');
    });
    return { signal: controller.signal };
  }

  async #follow(call, act) {
    const { story } = this;
    try {
      const promise = act();
      story.made(call);
      story.settled(call, { value: await promise });
    } catch (error) {
      story.settled(call, { error });
    }
  }
}
