import { supervisorOf, supervisors, type App } from '../app/app.js';
import type { Tree, TreeDeclaration } from '../app/definition.js';
import type { Made } from '../options/dev-contract.js';
import { currentUplink } from '../worker/uplink.js';
import { attachDev } from './dev-hook.js';

// On `globalThis`, because Next gives pages and routes a copy of this module each.
const APPS = Symbol.for('poolgen.apps');
const shared = globalThis as { [APPS]?: Map<string, Made> };

/** The same for each evaluation of one generated folder. */
export function identityOf({ id, revision, entry }: TreeDeclaration): string {
  return `${id} ${revision} ${'source' in entry ? entry.source : entry.beside}`;
}

/** The one app of a project in this process, however often its generated index is evaluated. */
export function sharedApp(tree: Tree<unknown, unknown>, create: () => App): App {
  // A module that cannot be loaded is reported by the pool that needs it.
  const welcome = ({ id, errors }: TreeDeclaration): void =>
    void tree.errorClasses?.twin(id, errors).catch(() => {});
  const make = (): Made => ({ app: create(), welcome });
  // In a worker, the app's own thread has warned already, and follows the edits.
  const watched = !currentUplink() && attachDev({ tree, supervisors, make });
  if (watched) return watched as App;

  const apps = (shared[APPS] ??= new Map<string, Made>());
  const key = identityOf(tree);
  let made = apps.get(key);
  const first = made && supervisorOf(made.app);
  if (first?.children.some((child) => child.phase === 'open')) {
    for (const each of [first.tree, tree]) made!.welcome(each);
  } else {
    apps.set(key, (made = make()));
  }
  return made!.app as App;
}
