import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { build } from 'poolgen/generator';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { root } from './support/fixture.js';
import { blocksOf, FENCE, read, samplesOf } from './support/pages.js';
import { tsc } from './support/tsc.js';

const pages = ['README.md', ...readdirSync(join(root, 'docs')).map((file) => `docs/${file}`)]
  .filter((page) => page.endsWith('.md'))
  .filter((page) => existsSync(join(root, page)));

function write(file, text) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
}

describe('code samples', () => {
  const pagesWithCode = pages.filter((page) => samplesOf(page).length > 0);
  const problems = new Map(pagesWithCode.map((page) => [basename(page, '.md'), []]));
  let folder;

  beforeAll(async () => {
    // Inside the package, so that the samples can import it by its name.
    folder = mkdtempSync(join(root, '.cache/docs-'));
    const tsconfig = readFileSync(join(root, 'test/fixtures/tsconfig.json'), 'utf8');
    // The alias that create-next-app sets up.
    const paths = { '@/generated/pools': ['./next/src/generated/pools/index.ts'] };
    const compilerOptions = { ...JSON.parse(tsconfig).compilerOptions, paths };
    write(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
    for (const page of pagesWithCode) {
      const cwd = join(folder, basename(page, '.md'));
      const samples = samplesOf(page);
      write(join(cwd, 'tsconfig.json'), tsconfig);
      for (const [name, code] of samples) write(join(cwd, name), code);
      if (!samples.some(([, code]) => /poolgen\.yaml|generated\/|^@[A-Z]/m.test(code))) continue;
      await build({ cwd }).catch((error) => problems.get(basename(cwd)).push(error.message));
    }

    // One run for all pages, which then share the work of reading the libraries' types.
    const report = tsc(folder, ['--noEmit']);
    for (const message of report.split(/\n(?=\S)/).filter(Boolean)) {
      const list = problems.get(message.split('/')[0]);
      if (list === undefined) throw new Error(report);
      list.push(message);
    }
  });
  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  test.each(pagesWithCode)('%s builds and type-checks', (page) => {
    const names = samplesOf(page).map(([name]) => name);
    expect(names, 'a second block of one name would hide the first').toEqual([...new Set(names)]);
    expect(problems.get(basename(page, '.md')).join('\n')).toBe('');
  });

  test('every YAML block parses', () => {
    for (const page of pages) {
      for (const code of blocksOf(page, 'yaml')) expect(() => parse(code), page).not.toThrow();
    }
  });
});

describe('links', () => {
  const prose = (page) => read(page).replace(FENCE, '');
  const anchorsOf = (page) =>
    [...prose(page).matchAll(/^#+ (.+)$/gm)].map(([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\p{L}\p{N} _-]/gu, '')
        .replaceAll(' ', '-'),
    );

  function resolves(page, link) {
    const [path, anchor] = link.split('#');
    const target = path ? join(dirname(page), path) : page;
    if (!existsSync(join(root, target))) return false;
    return !anchor || !target.endsWith('.md') || anchorsOf(target).includes(anchor);
  }

  test.each(pages)('the relative links of %s resolve', (page) => {
    const text = prose(page).replace(/`[^`\n]*`/g, '');
    const links = [...text.matchAll(/(?:\]\(|(?:src|srcset|href)=")([^\s)"]+)/g)]
      .map(([, link]) => link)
      .filter((link) => !/^[a-z]+:/.test(link));
    expect(links.filter((link) => !resolves(page, link))).toEqual([]);
  });
});
