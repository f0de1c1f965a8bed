import { expect, test } from 'vitest';
import { Server } from './server.js';
import { projectWith, word, worker } from './sources.js';

test('a client from for(key) that is kept follows edits to its class, and rebuilds', async () => {
  const project = await projectWith(`bundle: true
factories:
  hub:
    workers: [./src/counter.ts#Counter, ./src/speaker.ts#Speaker]
    isolation: thread
    hosts: 1`);
  const server = new Server(project);
  await server.evaluate();
  await server.run((kept) => void (kept.member = kept.main.hub.of('Speaker').for('a')));
  const say = ({ member }) => member.say();
  expect(await server.run(say)).toBe('one');

  project.write({ 'src/word.ts': word('two') });
  expect(await server.run(say)).toBe('two');

  project.write({ 'src/speaker.ts': worker({ more: 'shout(): string { return word + "!"; }' }) });
  await project.build();
  await server.evaluate();
  expect(await server.run(({ member }) => member.shout())).toBe('two!');
});
