import { expect, test } from 'vitest';
import { Server } from './server.js';
import { projectWith, word } from './sources.js';

const FEED = `import { once } from 'node:events';
import type { JobContext } from 'poolgen';
import { word } from './word.js';
export async function* read({ signal }: JobContext): AsyncGenerator<string> {
  yield word;
  if (word === 'one') await once(signal, 'abort');
}`;

const NOTES = `const words: string[] = [];
export const note = (word: string): void => void words.push(word);
export const list = (): string[] => words;`;

test('in dev mode, an edit replaces a source that waits for input, and its run goes on', async () => {
  const project = await projectWith(
    `pools: { notes: { worker: ./src/notes.ts, size: 1 } }
pipelines: { feed: { source: ./src/feed.ts, isolation: thread, into: notes.note } }`,
    { 'src/feed.ts': FEED, 'src/notes.ts': NOTES },
  );
  const server = new Server(project);
  const list = () => server.run(({ main }) => main.notes.list());
  await server.evaluate();
  await server.run(({ main }) => main.app.start());
  await expect.poll(list, { timeout: 30_000 }).toEqual(['one']);
  project.write({ 'src/word.ts': word('two') });
  expect(await server.run(({ main }) => main.feed.$run())).toEqual({ done: 2, failed: 0 });
  expect(await list()).toEqual(['one', 'two']);
});
