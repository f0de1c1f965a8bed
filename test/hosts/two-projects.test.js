// A library and an app can declare the very same pools, and so share an id.
import { expect, it } from 'vitest';
import { Project, tsconfig } from '../generator/project.js';

const files = (who, bundle) => ({
  'tsconfig.json': tsconfig({
    outDir: 'dist',
    rootDir: 'src',
    skipLibCheck: true,
    types: ['node'],
  }),
  'poolgen.yaml': `bundle: ${bundle}\npools: { work: { worker: ./src/work.ts#Work, size: 2 } }`,
  'src/work.ts': `import { work } from './generated/pools/index.js';
    export class Work {
      who(): string { return '${who}'; }
      async submitted(): Promise<number> { return work.$stats().submitted; }
      async ask(index: string): Promise<string> { return (await import(index)).work.who(); }
    }`,
});

it.each([false, true])(
  "keeps a library's calls from the app's pool, bundle: %s",
  async (bundle) => {
    const [app, library] = ['app', 'library'].map((who) => new Project(files(who, bundle)));
    for (const project of [app, library]) {
      await project.build();
      expect(project.tsc()).toBe('');
    }
    const index = JSON.stringify(library.path('dist/generated/pools/index.js'));
    app.write({
      'main.js': `import { work } from './dist/generated/pools/index.js';
      console.log(await work.ask(${index}), await work.submitted() + '');`,
    });
    // The second figure is the app's own, so the worker's own client still leads there.
    expect(app.node('main.js')).toMatchObject({ stdout: 'library 2\n', stderr: '' });
  },
);
