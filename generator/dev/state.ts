import type { LiveProject } from './live-project.js';

interface State {
  /** By out folder. */
  readonly projects: Map<string, LiveProject>;
  /** The warning that stands, by its subject. */
  readonly warnings: Map<string, string>;
  /** Whether the Vite plugin has a dev server in this process, and the out folders that it builds. */
  isServing: boolean;
  readonly keptCurrent: Set<string>;
}

// On `globalThis`, because the Vite plugin is an ES module, and hot reloaders empty Node's cache.
const STATE = Symbol.for('poolgen.dev');

export const sharedState = ((globalThis as { [STATE]?: State })[STATE] ??= {
  projects: new Map(),
  warnings: new Map(),
  isServing: false,
  keptCurrent: new Set(),
});
