// The entry `poolgen/runtime/scheduler`. It is apart so that other apps never load the reader of cron expressions.

export { defineScheduler } from '../kinds/scheduler/index.js';
