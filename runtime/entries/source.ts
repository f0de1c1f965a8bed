// The entry `poolgen/runtime/source`: what the dispatcher of a pipeline's source imports, wherever it runs.

export { sourceDispatcher } from '../worker/source.js';
