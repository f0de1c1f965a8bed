// The sources and stages of the simulation, which do what the seed says, and the app that has them.
import { App } from '../../../runtime/app/app.ts';
import { definePipeline } from '../../../runtime/entries/pipeline.ts';
import * as runtime from '../../../runtime/entries/runtime.ts';
import { sourceDispatcher } from '../../../runtime/entries/source.ts';
import { simulatedHosts } from '../hosts.js';
import { world } from '../world.js';
import { partsOf } from './story.js';

const method = (name, more) => ({ name, parameters: ['value'], ...more });
const KINDS = {
  pool: [runtime.definePool, [method('map'), method('split', { stream: true })]],
  batcher: [runtime.defineBatcher, [method('onBatch')]],
  pipeline: [definePipeline, [method('read', { stream: true }), method('onAck'), method('onFail')]],
};
const never = () => new Promise(() => {});

export function declareFlows(story) {
  const children = story.declarations.map((declaration) => {
    const { kind, name, options, stages } = declaration;
    const [define, methods] = KINDS[kind];
    const create = () => new Subject(story, declaration);
    const jobs = methods.map((each) => ({ run: (worker, args) => worker[each.name](...args) }));
    const dispatcher = stages ? sourceDispatcher({ create, methods }) : { create, methods, jobs };
    return define({ name, options, methods, stages, load: async () => ({ dispatcher }) });
  });
  const { options } = story;
  const { nesting, routers, RateLimit: rateLimits } = runtime;
  const parts = { hosts: simulatedHosts(story), nesting, routers, rateLimits, options, children };
  return new App(runtime.declareTree({ format: 1, id: 'sim', entry: { source: '' }, ...parts }));
}

class Subject {
  thread = world.thread;

  constructor(story, declaration) {
    Object.assign(this, { story, declaration });
  }

  onInit() {
    return this.#work();
  }

  onWake() {}

  async *read(job) {
    const { story, declaration: pipeline } = this;
    const since = world.now;
    while (pipeline.items.length < pipeline.length) {
      await this.#work();
      if (story.happens('retire')) job.retire();
      if (story.happens('wait')) await this.#waitForInput(job);
      yield story.read(pipeline, since);
    }
  }

  onAck(item) {
    return this.onFail(item);
  }

  async onFail(item, error) {
    const hook = this.story.beginHook(item, error);
    await this.#work().finally(() => (hook.hasEnded = true));
  }

  async map(value) {
    await this.onBatch([value]);
    return { ...value, path: [...value.path, 0] };
  }

  async *split(value) {
    this.story.begin([value]);
    for (let part = 0; part < partsOf(value); part++) {
      if (part < 3) await this.#work();
      yield { ...value, path: [...value.path, part] };
    }
    this.story.succeed([value]);
  }

  async onBatch(values) {
    this.story.begin(values);
    await this.#work();
    this.story.succeed(values);
  }

  /** At its signal, it throws, yields one more item, or never goes on. */
  async #waitForInput({ signal }) {
    const signalled = new Promise((wake) => signal.addEventListener('abort', wake));
    if (!signal.aborted) await Promise.race([this.thread.sleep(500), signalled]);
    if (world.dice.chance(0.3)) signal.throwIfAborted();
    if (signal.aborted && world.dice.chance(0.3)) await never();
  }

  async #work() {
    const { story, thread } = this;
    if (world.dice.chance(0.4)) await thread.sleep(world.dice.pick([1, 5, 30]));
    if (thread.die && story.happens('die')) story.kill(thread);
    if (!thread.isAlive) await never();
    if (story.happens('throw')) throw new Error('planned');
  }
}
