// The entry `poolgen/runtime/scheduler`. It is apart so that other apps never load cron-parser.

export { defineScheduler } from '../kinds/scheduler/index.js';
