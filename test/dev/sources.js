import { Project } from '../generator/project.js';

export const word = (text) => `export const word: string = '${text}';`;

export const worker = ({ imports = '', say = 'word', more = '' } = {}) => `
  import { existsSync } from 'node:fs';
  import type { JobContext } from 'poolgen';
  import { word } from './word.js';
  ${imports}
  export class Speaker {
    say(): string { return ${say}; }
    async hold(job: JobContext): Promise<string> {
      job.progress('running');
      while (!existsSync('go')) await new Promise((resolve) => setTimeout(resolve, 5));
      return word;
    }
    ${more}
  }`;

/** A built project with a `Speaker`, and a `Counter` that shares no file with it. */
export async function projectWith(yaml, files) {
  const project = new Project({
    'poolgen.yaml': yaml,
    'src/main.ts': `export * from './generated/pools/index.js';`,
    'src/word.ts': word('one'),
    'src/speaker.ts': worker(),
    'src/counter.ts': `export class Counter { private n = 0; next(): number { return ++this.n; } }`,
    ...files,
  });
  await project.build();
  return project;
}
