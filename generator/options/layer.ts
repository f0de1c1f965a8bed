import {
  checkOption,
  type OptionPath,
  type OptionProblem,
  type OptionValues,
} from '../../runtime/options/check.js';
import { object, type Fields } from '../../runtime/options/schema.js';
import type { Place } from '../diagnostics/place.js';
import type { Report } from '../diagnostics/report.js';
import { closest, suggest } from '../diagnostics/suggest.js';
import { follow, placeIn, type Placed } from './placed.js';

/** Checked options from one source: a decorator, a YAML entry or `defaults`. */
export interface Layer {
  readonly values: OptionValues;
  readonly source: Placed;
  readonly isDefaults?: true;
}

/** `owner` names the source in messages, as `pools.images` or `@Pool` would. */
export function checkLayer(fields: Fields, source: Placed, owner: string, report: Report): Layer {
  const tell = ({ path, at, message, choices = [] }: OptionProblem): void => {
    const culprit = follow(source, path).at(-1)!;
    const subject = [owner, path.join('.')]
      .filter(Boolean)
      .join(owner.startsWith('@') ? ': ' : '.');
    const fix =
      at === 'key'
        ? suggest(String(path.at(-1)), choices, 'Keep one of them.')
        : fixValue(culprit.value, choices);
    report.error(placeIn(culprit, at), `${subject || 'The file'} ${message}.`, fix);
  };
  const values = checkOption(object(fields), source.value, { report: tell });
  return { values: (values ?? {}) as OptionValues, source };
}

function fixValue(given: unknown, choices: readonly string[]): string {
  const likely = typeof given === 'string' ? closest(given, choices) : undefined;
  return likely ? `Did you mean ${likely}?` : 'Give it such a value, or leave the option out.';
}

/** What the strongest of the layers wrote at a path or, if none did, nearest to it. */
export function findInLayers(layers: readonly Layer[], path: OptionPath): Placed | undefined {
  let deepest: Placed[] = [];
  for (const { source } of layers) {
    const trail = follow(source, path);
    if (trail.length >= deepest.length) deepest = trail;
  }
  return deepest.at(-1);
}

export function placeInLayers(
  layers: readonly Layer[],
  path: OptionPath,
  at: 'key' | 'value',
): Place {
  return placeIn(findInLayers(layers, path)!, at);
}
