import { isIdentifier } from './text.js';

/** What the generated index exports beside the clients. */
export const INDEX_EXPORTS: readonly string[] = ['app', 'callbacks', 'createApp'];

/** What one declaration is called in generated code. */
export interface Names {
  /** The start of its file names. */
  readonly stem: string;
  /** Its client's export from the index. */
  readonly value: string;
  /** The start of its type names. */
  readonly type: string;
}

function wordsOf(name: string): string[] {
  return name.match(/\p{Lu}+(?!\p{Ll})\d*|\p{Lu}?[\p{Ll}\p{Lo}\p{M}\d]+/gu) ?? [];
}

function capitalize(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

/** `HTTPClient` and `http-client` both give `httpClient`. */
export function camelCase(name: string): string {
  const [first = '', ...others] = wordsOf(name);
  return first.toLowerCase() + others.map(capitalize).join('');
}

/** A client is exported by its declared name or, where that cannot be, by the name in camelCase. */
export function exportNameOf(name: string): string {
  // These two mean something else on the `exports` of CommonJS.
  if (isIdentifier(name) && name !== '__proto__' && name !== '__esModule') return name;
  const camel = camelCase(name);
  return isIdentifier(camel) ? camel : `_${camel}`;
}

function stemOf(name: string): string {
  const ascii = name.normalize('NFKD').replace(/\p{M}/gu, '');
  const words = wordsOf(ascii.replace(/[^ -~]/g, ' '));
  const stem = words.join('-').toLowerCase().slice(0, 60) || 'worker';
  // Windows keeps these names for devices, whatever the extension.
  return /^(con|prn|aux|nul|com\d|lpt\d)$/.test(stem) ? `${stem}-worker` : stem;
}

export function takeUnique(wanted: string, taken: Set<string>, separator = ''): string {
  let name = wanted;
  for (let count = 2; taken.has(name); count++) name = `${wanted}${separator}${count}`;
  taken.add(name);
  return name;
}

/** The classes of a hub. No other stem has a dot. */
export function nameClasses(hub: Names, classes: readonly string[]): Names[] {
  return nameAll(classes).map(({ stem, type }) => ({
    stem: `${hub.stem}.${stem}`,
    value: hub.value + type,
    type: hub.type + type,
  }));
}

export function nameAll(declared: readonly string[]): Names[] {
  const stems = new Set<string>();
  const types = new Set<string>();
  return declared.map((name) => ({
    stem: takeUnique(stemOf(name), stems, '-'),
    value: exportNameOf(name),
    type: takeUnique(capitalize(exportNameOf(name)), types),
  }));
}
