// Does for a drawn app what generated code does for a declared one.
import { App } from '../../runtime/app/app.ts';
import * as runtime from '../../runtime/entries/runtime.ts';
import { defineScheduler } from '../../runtime/entries/scheduler.ts';
import { simulatedHosts } from './hosts.js';
import { dispatcherFor, METHODS, runCallback } from './subject.js';
import { world } from './world.js';

const DEFINERS = {
  pool: runtime.definePool,
  endpoints: runtime.defineEndpointPool,
  factory: runtime.defineFactory,
  batcher: runtime.defineBatcher,
  scheduler: defineScheduler,
  tasker: runtime.defineTasker,
};

// Each real thread has a global of its own.
Object.defineProperty(globalThis, Symbol.for('poolgen.uplink'), {
  get: () => world.thread.uplink,
  configurable: true,
});

export function declareApp(story) {
  const children = story.declarations.map((declaration) => define(declaration, story));
  const { options } = story;
  const hosts = simulatedHosts(story);
  const { nesting } = runtime;
  const tree = runtime.declareTree({
    format: 1,
    id: 'sim',
    entry: { source: '' },
    hosts,
    nesting,
    routers: runtime.routers,
    rateLimits: runtime.RateLimit,
    streams: runtime.JobStream,
    keyLimits: runtime.KeyLimits,
    overruns: runtime.watchOverrun,
    options,
    children,
  });
  const importIndex = () => {
    const app = runtime.defaultApp(tree);
    return { clients: app.clients, callbacks: runtime.callbacksOf(app) };
  };
  return { app: new App(tree), index: () => (world.thread.index ??= importIndex()) };
}

function define(declaration, story) {
  const { kind, name } = declaration;
  if (kind === 'tasker') return DEFINERS.tasker({ name, options: declaration.options });
  const callback = (id) => runCallback(story, id);
  const options = {
    ...declaration.options,
    callbacks: { back: runtime.lazy(async () => callback) },
  };
  if (options.mode === 'router') {
    options.mode = runtime.lazy(() => world.app.sleep(3).then(() => lastOfLeastLoad));
  }
  const load = async () => ({ dispatcher: dispatcherFor(declaration, story) });
  const common = { name, options, usesClients: true, load };
  const classes = declaration.classes?.map((className) => [className, METHODS[kind]]);
  if (classes) return runtime.defineHub({ ...common, classes });
  return DEFINERS[kind]({ ...common, methods: METHODS[kind] });
}

const lastOfLeastLoad = (loads) => loads.lastIndexOf(Math.min(...loads));
