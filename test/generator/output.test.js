import { existsSync, statSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { OUT, Project } from './project.js';

const worker = (name, options = '') => `import { Pool } from 'poolgen';
@Pool({ ${options} }) export class ${name} { run(): void {} }`;

async function built() {
  const project = new Project({ 'src/a.ts': worker('A'), 'src/b.ts': worker('B') });
  await project.build();
  return project;
}

it('rewrites only the files that change', async () => {
  const project = await built();
  const identity = () => statSync(project.path(`${OUT}/a.client.ts`)).ino;
  const before = identity();
  project.write({ 'src/a.ts': worker('A', 'size: 2') });
  expect((await project.build()).written).toEqual(['sources.lock', 'supervisor.ts']);
  expect(identity()).toBe(before);
});

it('removes its own leftovers, and nothing else', async () => {
  const project = await built();
  project.write({ 'src/b.ts': null, [`${OUT}/notes.ts`]: '// Mine.', [`${OUT}/sub/x.ts`]: '' });
  const { removed } = await project.build();
  expect(removed).toEqual(['b.client.ts', 'b.codec.ts', 'b.dispatcher.ts']);
  expect(project.output()).toMatchObject({ 'notes.ts': '// Mine.', 'sub/x.ts': '' });
  expect(project.output()).not.toHaveProperty(['b.client.ts']);
});

it.each(['index.ts', 'Index.ts'])(
  'will not overwrite an %s that it did not write',
  async (name) => {
    const project = new Project({ 'src/a.ts': worker('A'), [`${OUT}/${name}`]: '// Mine.' });
    expect((await project.failure()).diagnostics).toMatchObject([{ file: `${OUT}/${name}` }]);
    expect(project.output()).toEqual({ [name]: '// Mine.' });
  },
);

it('leaves the old output whole when a build fails', async () => {
  const project = await built();
  const before = project.output();
  project.write({ 'src/a.ts': worker('A', 'size: 2'), 'src/b.ts': worker('C', 'size: 0') });
  await project.failure();
  expect(project.output()).toEqual(before);
});

it('says so when the out folder is a file', async () => {
  const { message } = await new Project({ [OUT]: '' }).failure();
  expect(message).toContain('The out folder cannot be used');
});

describe('check', () => {
  it('accepts CRLF', async () => {
    const project = await built();
    const index = `${OUT}/index.ts`;
    project.write({ [index]: project.read(index).replaceAll('\n', '\r\n') });
    expect(await project.build({ check: true })).toMatchObject({ written: [], removed: [] });
  });

  it('names what has drifted, and writes nothing', async () => {
    const project = await built();
    project.write({ 'src/b.ts': null, [`${OUT}/serve.ts`]: null });
    const before = project.output();
    const { message } = await project.failure({ check: true });
    expect(message).toMatch(/b.client.ts.* gone/);
    expect(message).toMatch(/index.ts.* out of date/);
    expect(message).toMatch(/serve.ts.* missing/);
    expect(project.output()).toEqual(before);
  });

  it('does not create the out folder', async () => {
    const project = new Project({ 'src/a.ts': worker('A') });
    await project.failure({ check: true });
    expect(existsSync(project.path('src/generated'))).toBe(false);
  });
});
