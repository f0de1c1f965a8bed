import { App } from './app.js';
import type { Tree } from './definition.js';

export function defaultApp<Clients>(tree: Tree<Clients, unknown>): App<Clients> {
  return new App(tree);
}
export function callbacksOf<Callbacks>(_app: App): Callbacks {
  return {} as Callbacks;
}
