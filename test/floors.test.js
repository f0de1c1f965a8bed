import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { findProblems, readImports } from '../.ci/floors.mjs';

/** Each file imports the next, and the last the first. */
const circleOf = (...files) =>
  new Map(files.map((file, at) => [file, [files[at + 1] ?? files[0]]]));

it('keeps every import of the source on or below its own floor', () => {
  const imports = readImports(fileURLToPath(new URL('..', import.meta.url)));
  expect(imports.get('runtime/pool/job.ts')).toContain('runtime/pool/slot.ts');
  expect(findProblems(imports)).toEqual([]);
});

it('refuses an import from a floor above', () => {
  expect(findProblems(circleOf('runtime/hosts/a.ts', 'runtime/pool/b.ts'))).toEqual([
    'runtime/hosts/a.ts imports runtime/pool/b.ts, which is above it',
    'A circle spans folders: runtime/hosts/a.ts, runtime/pool/b.ts',
  ]);
});

it('allows a circle of four files in one folder, and not of five', () => {
  const files = [...'abcde'].map((name) => `generator/${name}.ts`);
  expect(findProblems(circleOf(...files.slice(1)))).toEqual([]);
  expect(findProblems(circleOf(...files))).toEqual([`A circle holds 5 files: ${files.join(', ')}`]);
});
