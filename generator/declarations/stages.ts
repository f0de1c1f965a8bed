import type { Place } from '../diagnostics/place.js';
import { placeInLayers } from '../options/layer.js';
import type { Declaration } from './running.js';

/** One entry of a pipeline's `through`, or its `into`. */
export interface StageReference {
  readonly option: 'through' | 'into';
  readonly place: Place;
  /** Absent if it holds a variable. */
  readonly text: string | undefined;
  /** The declaration that it names, if there is one. */
  readonly owner: Declaration | undefined;
  /** What follows that name and a dot. */
  readonly method: string | undefined;
}

export function stagesOf(
  { options, layers }: Declaration,
  all: readonly Declaration[],
): StageReference[] {
  const find = (option: 'through' | 'into', given: unknown, ...at: number[]): StageReference => {
    const text = typeof given === 'string' ? given : undefined;
    // A name may have dots of its own.
    const [owner] = all
      .filter(({ name }) => text === name || text?.startsWith(`${name}.`))
      .sort((a, b) => b.name.length - a.name.length);
    // A list replaces that of a weaker level, however long that one is.
    const written = layers.findLast(({ values }) => values[option] !== undefined)!;
    const place = placeInLayers([written], [option, ...at], 'value');
    const method = (owner && text!.slice(owner.name.length + 1)) || undefined;
    return { option, place, text, owner, method };
  };
  return [
    ...[options.through ?? []].flat().map((each, index) => find('through', each, index)),
    ...(options.into === undefined ? [] : [find('into', options.into)]),
  ];
}
