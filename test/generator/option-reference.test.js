import { createRequire } from 'node:module';
import Ajv from 'ajv';
import { format } from 'prettier';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { DESCRIPTIONS } from '../../generator/options/descriptions.ts';
import { referencePage } from '../../generator/options/reference-page.ts';

const schema = createRequire(import.meta.url)('poolgen/schema.json');

/** Every option in the schema, with its path. */
function optionsIn(node, path = []) {
  const named = Object.entries(node.properties ?? {}).flatMap(([name, option]) => [
    { path: [...path, name].join('.'), description: option.description },
    ...optionsIn(option, [...path, name]),
  ]);
  const unnamed = [node.additionalProperties || {}, ...(node.anyOf ?? [])];
  return [
    ...named,
    ...unnamed.flatMap((inner) => (inner.properties ? optionsIn(inner, path) : [])),
  ];
}

it('describes every option, in generator/options/descriptions.ts', () => {
  const options = optionsIn(schema);
  expect(options.map(({ path }) => path)).toContain('pools.jobs.retry.attempts');
  expect(options.filter(({ description }) => !description)).toEqual([]);
});

it('describes no option that is gone', () => {
  const used = new Set(optionsIn(schema).map(({ description }) => description));
  expect(Object.entries(DESCRIPTIONS).filter(([, text]) => !used.has(text))).toEqual([]);
});

it('has a schema that accepts a full config, and refuses mistakes', () => {
  const validate = new Ajv({ strict: false }).compile(schema);
  const config = `
x-shared: &shared { attempts: '3', backoff: 5 seconds }
engine: \${POOLGEN_ENGINE:-}
defaults:
pools:
  images:
    worker: ./src/images.ts#Images
    size: { min: 0, max: '\${MOST:-4}' }
    mode: round_robin
    retry: *shared
    jobs: { resize: { timeout: never } }
taskers:
  io:`;
  expect(validate(parse(config))).toBe(true);
  for (const entry of [{ sise: 1 }, { size: 0 }, { mode: 'fastest' }, { timeout: 'soon' }]) {
    expect(validate({ pools: { images: entry } })).toBe(false);
  }
});

// `npx vitest run test/generator/option-reference --update` writes the page again.
it('has a current docs/options.md', async () => {
  const page = await format(referencePage(), { parser: 'markdown' });
  await expect(page).toMatchFileSnapshot('../../docs/options.md');
});
