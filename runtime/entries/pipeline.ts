// The entry `poolgen/runtime/pipeline`. It is apart so that an app with no pipeline loads none of it.

export { definePipeline } from '../kinds/pipeline/index.js';
