import type { Method } from '../wire/codec.js';

const HOOKS = ['onInit', 'onError', 'onHibernate', 'onWake', 'onStop'];

type Exports = Record<string, unknown>;

/**
 * Lets a module's functions stand in for an instance. They lie on its prototype, so that
 * hibernation finds no fields to save.
 */
export async function moduleWorker(module: object, jobs: readonly Method[]): Promise<object> {
  // To an importer, the default export of CommonJS is `module.exports`, which may have a default too.
  const layers = [module as Exports];
  while (layers.length < 3 && typeof layers.at(-1) === 'object' && 'default' in layers.at(-1)!) {
    layers.push(Object(await layers.at(-1)!.default) as Exports);
  }
  const functions = Object.create(null) as Exports;
  for (const name of [...jobs.map((job) => job.name), ...HOOKS]) {
    const found = name === 'default' ? layers.at(-1) : layers.find((each) => name in each)?.[name];
    // In CommonJS, a function can reach its siblings through `this`.
    const owner = layers.findLast((each) => each[name] === found);
    if (typeof found === 'function') functions[name] = found.bind(owner);
  }
  return Object.create(functions) as object;
}
