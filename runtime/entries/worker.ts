// The entry `poolgen/runtime/worker`: all that generated code imports in a thread or process. It is
// apart so that a worker loads none of the app's side.

export * from '../wire/index.js';
export { runHost } from '../worker/run-host.js';
export { storedStates } from '../worker/stored-states.js';
