export { defineFactory } from './define.js';
export { defineHub } from './hub.js';
export type * from './types.js';
