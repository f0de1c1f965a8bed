import { describe, expect, it } from 'vitest';
import { Project, tsconfig } from './project.js';

const SOURCE = `export class Work {
  /**
   * Two lines,
   * with an é.
   */
  run(text: string): number {
    return text.length;
  }
}
`;

const CLEAN = `pools:
  work:
    worker: ./src/work.ts#Work
    size: 4
    mode: round-robin
    hibernateAfter: 5s
    distributed: false
    args: café
`;

const projectWith = (yaml, files) =>
  new Project({ 'poolgen.yaml': yaml, 'src/work.ts': SOURCE, ...files });
const utf16 = (text) => Buffer.from(text, 'utf16le');
const crlf = (text) => text.replaceAll('\n', '\r\n');

describe('files as users save them', () => {
  let clean;
  const expectClean = async (project) => {
    clean ??= await projectWith(CLEAN).generate();
    expect(await project.generate()).toEqual(clean);
  };

  it.each(
    Object.entries({
      'a BOM': `\uFEFF${CLEAN}`,
      'UTF-16 LE': utf16(`\uFEFF${CLEAN}`),
      'UTF-16 BE': utf16(`\uFEFF${CLEAN}`).swap16(),
      'UTF-16 with no BOM': utf16(CLEAN),
      'UTF-32': Buffer.from(Uint32Array.from(`\uFEFF${CLEAN}`, (c) => c.codePointAt(0)).buffer),
      'a Latin-1 comment': Buffer.concat([Buffer.from('# é\n', 'latin1'), Buffer.from(CLEAN)]),
      CRLF: crlf(CLEAN),
      'document markers': `---\n${CLEAN}---\n`,
      'a quoted number': CLEAN.replace('4', '"4"'),
      'no for false': CLEAN.replace('false', 'no'),
      'empty sections': `defaults:\nbatchers:\nerrors:\n${CLEAN}    retry:\n`,
      backslashes: CLEAN.replace('./src/', '.\\src\\'),
      'a path as it is imported': CLEAN.replace('./src/work.ts', 'src/work.js'),
      '5 s': CLEAN.replace('5s', '5 s'),
      '5 seconds': CLEAN.replace('5s', '5 seconds'),
      snake_case: CLEAN.replace('hibernateAfter', 'hibernate_after').replace('-robin', '_robin'),
      capitals: CLEAN.replace('pools', 'POOLS').replace('worker', 'Worker'),
      'anchors and merge keys': `x-big: &big { size: 4, mode: hash }
.slow: &slow { size: 1, hibernateAfter: 5s }
${CLEAN.replace(/ +(size|hibernateAfter).*\n/g, '')}    <<: [*big, *slow]\n`,
    }),
  )('reads YAML with %s', (_, yaml) => expectClean(projectWith(yaml)));

  it('reads poolgen.yml', () => expectClean(projectWith(null, { 'poolgen.yml': CLEAN })));

  it('reads sources with a BOM and CRLF', () =>
    expectClean(projectWith(CLEAN, { 'src/work.ts': `\uFEFF${crlf(SOURCE)}` })));

  it('reads a tsconfig with a BOM, comments and a trailing comma', () => {
    const commented = `\uFEFF// Ours.\n${tsconfig().replace(/}$/, ', /* the end */ }')}`;
    return expectClean(projectWith(CLEAN, { 'tsconfig.json': commented }));
  });

  it.each(['', '# nothing yet\n', '---\n'])('takes %j for no config', async (yaml) => {
    expect((await projectWith(yaml).build()).declarations).toEqual([]);
  });
});

describe('refusals', () => {
  const laughs = Array.from({ length: 30 }, (_, n) => `x-${n + 1}: &a${n + 1} [*a${n}, *a${n}]`);

  it.each([
    ['a tab', CLEAN.replace('    size', '\tsize'), 4, /indented with a tab/],
    ['a no-break space', CLEAN.replace('size: ', 'size:\u00A0'), 4, /no-break space/],
    ['a Markdown fence', `\`\`\`yaml\n${CLEAN}\`\`\``, 1, /Markdown fence/],
    ['a key given twice', `${CLEAN}    size: 5\n`, 9, /size is given twice, first at .*:4:5/],
    ['a legacy code page', Buffer.from(CLEAN, 'latin1'), 8, /not UTF-8/],
    ['a second document', `${CLEAN}---\n${CLEAN}`, 10, /second YAML document/],
    ['a bare variable in braces', 'defaults: { size: ${N:-4} }', 1, /quote a variable/],
    ['a bare cron nickname', 'defaults:\n  group: @daily', 2, /Quote a value/],
    ['backslashes in double quotes', 'out: "src\\generated"', 1, /forward slashes/],
    ['a list for a config', '- pools', 1, /must be an object/],
    ['an unknown alias', 'defaults: *shared', 1, /No anchor &shared/],
    ['an alias inside its anchor', 'defaults: &a { args: *a }', 1, /No anchor &a/],
    ['an alias explosion', ['x-0: &a0 [1, 2]', ...laughs].join('\n'), 16, /aliases .* expand/],
    ['endless nesting', `x-deep: ${'['.repeat(50_000)}${']'.repeat(50_000)}`, 1, /levels deep/],
    ['a config over 5 MB', `# ${'x'.repeat(5_000_000)}`, 1, /larger than 5 MB/],
    ['an unknown engine', 'engine: mysql://localhost', 1, /not a redis/],
    ['a missing tsconfig', '\ntsconfig: other.json', 2, /no file other.json/],
  ])('names %s', async (_, yaml, line, message) => {
    const failure = await projectWith(yaml).failure();
    expect(failure.diagnostics).toMatchObject([{ file: 'poolgen.yaml', line }]);
    expect(failure.message).toMatch(message);
  });

  it('does not choose between two configs', async () => {
    const { message } = await projectWith(CLEAN, { 'poolgen.yml': CLEAN }).failure();
    expect(message).toContain('Both poolgen.yaml and poolgen.yml exist');
  });

  it.each([
    ['{ "compilerOptions": { "strict" true } }', /tsconfig.json:1:\d+: .* expected/],
    ['{ "extends": "./gone.json" }', /gone.json/],
  ])('names what is wrong with the tsconfig %s', async (text, message) => {
    expect((await projectWith(CLEAN, { 'tsconfig.json': text }).failure()).message).toMatch(
      message,
    );
  });
});

describe('credentials of the engine', () => {
  it.each([
    'redis://:hunter2@localhost',
    '{ url: "postgres://me:hunter2@localhost/db" }',
    'postgres://localhost/db?password=hunter2',
    '${ENGINE:-redis://me:hunter2@localhost}',
    'redis://me:hunter2@${HOST}',
  ])('are refused, and not shown, in %s', async (engine) => {
    const failure = await projectWith(`engine: ${engine}`).failure();
    expect(failure.message).toContain('${POOLGEN_ENGINE}');
    expect(failure.message + JSON.stringify(failure.diagnostics)).not.toContain('hunter2');
  });

  it('may come from a variable, whose value stays out of the output', async () => {
    process.env.ENGINE_PASSWORD = 'hunter2';
    const output = await projectWith('engine: redis://me:${ENGINE_PASSWORD}@localhost').generate();
    delete process.env.ENGINE_PASSWORD;
    expect(output['supervisor.ts']).toContain("env('redis://me:${ENGINE_PASSWORD}@localhost')");
  });
});
