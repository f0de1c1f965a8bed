import { describe, expect, test } from 'vitest';
import { saveByRename, Server } from './server.js';
import { projectWith, word, worker } from './sources.js';

const say = ({ main }) => main.speaker.say();
const next = ({ main }) => main.counter.next();

describe.each([
  ['threads', '', 'thread'],
  ['bundled processes', 'bundle: true', 'process'],
])('in dev mode, on %s', (_, bundle, isolation) => {
  test('each saved edit reaches the very next call, and costs other pools nothing', async () => {
    const project = await projectWith(`${bundle}
pools:
  speaker: { worker: ./src/speaker.ts#Speaker, size: 2, isolation: ${isolation} }
  counter: { worker: ./src/counter.ts#Counter, size: 1, isolation: ${isolation} }`);
    project.write({ 'src/word.ts': word('unbuilt') });
    const server = new Server(project);
    await server.evaluate();
    expect([await server.run(say), await server.run(next)]).toEqual(['unbuilt', 1]);

    await server.run(({ main, hold }) => hold(main.speaker));
    project.write({ 'src/word.ts': word('two') });
    expect(await server.run(say)).toBe('two');
    project.write({ go: '' });
    expect(await server.run(({ held }) => held)).toBe('unbuilt');

    const imports = `import { mark } from './later/mark.js';`;
    saveByRename(project, 'src/speaker.ts', worker({ imports, say: 'word + mark' }));
    await server.run(({ main }) => void main.speaker.$stats());
    project.write({ 'src/later/mark.ts': `export const mark = '!';` });
    expect(await server.run(say)).toBe('two!');
    saveByRename(project, 'src/later/mark.ts', `export const mark = '?';`);
    expect(await server.run(say)).toBe('two?');

    await server.run(({ main }) => main.speaker.$all.say());
    await server.warnings();
    project.write({ 'src/later/mark.ts': `export const mark = ;` });
    expect([await server.run(say), await server.run(say)]).toEqual(['two?', 'two?']);
    expect(await server.warnings()).toEqual([expect.stringContaining('src/later/mark.ts:1: ')]);
    project.write({ 'src/later/mark.ts': `export const mark = '.';` });
    expect(await server.run(say)).toBe('two.');

    await server.evaluate();
    expect(await server.run(next)).toBe(2);
    expect(await server.warnings()).toEqual([]);
    await server.run(({ main }) => main.speaker.$all.say());
    expect(await server.run(({ threads }) => threads())).toBe(isolation === 'thread' ? 3 : 0);
  });
});

test('an edit reaches members and apps from createApp, and revives a pool', async () => {
  const project = await projectWith(`bundle: true
supervisor: { restart: temporary }
pools:
  speaker: { worker: ./src/speaker.ts#Speaker, size: 1, supervisor: { maxRestarts: 0 } }
factories:
  rooms: { worker: ./src/speaker.ts#Speaker, isolation: thread, hosts: 1 }`);
  const server = new Server(project);
  await server.evaluate();
  await server.run(async (kept) => {
    kept.members = [await kept.main.rooms.start('a'), await kept.main.rooms.start('a')];
    kept.other = kept.main.createApp();
    await kept.other.clients.speaker.say();
    kept.restarted = new Promise((resolve) => kept.other.once('restart', resolve));
  });
  project.write({ 'src/word.ts': word('two') });
  // Nothing calls a client here, so the edit is found with no help.
  await server.run(({ restarted }) => restarted);
  const everyone = ({ members, other }) =>
    Promise.all([...members, other.clients.speaker].map((each) => each.say()));
  expect(await server.run(everyone)).toEqual(['two', 'two', 'two']);

  project.write({ 'src/word.ts': `${word('three')} throw new Error('at load');` });
  await expect(server.run(say)).rejects.toThrow('at load');
  expect(await server.run(({ main }) => main.speaker.$stats().state)).toBe('failed');
  project.write({ 'src/word.ts': word('four') });
  expect(await server.run(say)).toBe('four');
});

test('new code that cannot be loaded fails the next call, with no retries', async () => {
  const project = await projectWith(`pools:
  speaker: { worker: ./src/speaker.ts#Speaker, size: 1 }`);
  const server = new Server(project);
  await server.evaluate();
  expect(await server.run(say)).toBe('one');
  await server.run((kept) => {
    kept.restarts = 0;
    kept.main.app.on('restart', () => kept.restarts++);
  });
  project.write({ 'src/word.ts': `${word('two')} throw new Error('at load');` });
  await expect(server.run(say)).rejects.toThrow('at load');
  // One of the pool, and one of its worker.
  expect(await server.run((kept) => kept.restarts)).toBe(2);
});

test.each([
  ['POOLGEN_WATCH=0', { NODE_ENV: 'development', POOLGEN_WATCH: '0' }],
  ['no dev mode', {}],
])('with %s, the embedded copy is what runs', async (_, env) => {
  const project = await projectWith(`bundle: true
pools: { speaker: { worker: ./src/speaker.ts#Speaker, size: 1 } }`);
  project.write({ 'src/word.ts': word('two') });
  const server = new Server(project, env);
  await server.evaluate();
  expect(await server.run(say)).toBe('one');
});
