import type { Housed } from '../base/home.js';
import type { Rules } from './encoded.js';

/** Names a generated app in a way that outlasts changes to its declarations. */
export function projectOf(home: Housed['home']): string {
  return `${home?.package ?? ''}:${home?.out ?? ''}`;
}

/** The rules that follow from the app that a pool belongs to. Release 0.1.0 generated no `home`. */
export function projectRules({
  home,
  entry,
}: Housed & { readonly entry: object }): Pick<Rules, 'project' | 'hasOldReader'> {
  return { project: projectOf(home), hasOldReader: !home && 'source' in entry };
}
