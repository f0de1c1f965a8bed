// The samples of a page form one project. A `ts` or `js` block that starts with `// src/name.ts` is
// that file, and a `yaml` block that starts with `# poolgen.yaml` is the project's configuration.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './fixture.js';

export const FENCE = /^( *)```(\w*)\n([^]*?)^\1```$/gm;

export const read = (page) => readFileSync(join(root, page), 'utf8').replaceAll('\r\n', '\n');

export function blocksOf(page, language) {
  return [...read(page).matchAll(FENCE)]
    .filter((match) => match[2] === language)
    .map(([, indent, , code]) => code.replaceAll(new RegExp(`^${indent}`, 'gm'), ''));
}

/** A file's name, with its text. */
export function samplesOf(page) {
  const nameOf = (code) => /^\/\/ ([\w./-]+\.[cm]?[jt]s)\b/.exec(code)?.[1];
  const sources = blocksOf(page, 'ts').map((code, i) => [
    nameOf(code) ?? `src/sample-${i + 1}.ts`,
    code,
  ]);
  const scripts = blocksOf(page, 'js').filter((code) => nameOf(code)?.startsWith('src/'));
  const configs = blocksOf(page, 'yaml').filter((code) => code.startsWith('# poolgen.yaml'));
  return [
    ...sources,
    ...scripts.map((code) => [nameOf(code), code]),
    ...configs.map((code) => ['poolgen.yaml', code]),
  ];
}
