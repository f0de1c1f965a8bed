// What `nest new` writes, with the files of docs/nest.md added as they stand there.
import { REPO } from '../generator/project.js';
import { Folder } from './folder.js';

export const NEST = {
  '@nestjs/cli': '11.0.24',
  '@nestjs/schematics': '11.1.0',
  '@nestjs/common': '11.2.14',
  '@nestjs/core': '11.2.14',
  '@nestjs/platform-express': '11.2.14',
  '@types/node': '24.19.5',
  'reflect-metadata': '0.2.2',
  rxjs: '7.8.2',
  typescript: '5.9.3',
};

/** The code blocks of one language in a page of the manual. */
export function blocksOf(page, language) {
  const fence = new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\`$`, 'gm');
  return [...new Folder(REPO).read(`docs/${page}`).matchAll(fence)].map(([, code]) => code);
}

/** It writes a journal, and holds the item `slow` until there is a file named `gate`. */
const PRICES = `import { existsSync, appendFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { isMainThread } from 'node:worker_threads';
import { Injectable } from '@nestjs/common';

const note = (line: string) => appendFileSync('journal', line + '\\n');

@Injectable()
export class Prices {
  async of(item: string): Promise<number | undefined> {
    if (item === 'threaded') return Number(!isMainThread);
    if (item === 'broken') throw new RangeError('No such shelf');
    if (item !== 'slow') return item === 'tea' ? 3 : undefined;
    note('started');
    while (!existsSync('gate')) await setTimeout(10);
    note('finished');
  }

  onModuleDestroy(): void {
    note('closed');
  }
}
`;

export function edit(project, file, from, to) {
  const text = project.read(file);
  if (!text.includes(from)) throw new Error(`${file} does not have ${from}`);
  project.write({ [file]: text.replace(from, to) });
}

export async function nestProject(bench, name) {
  const cli = bench.tool('@nestjs/cli/bin/nest.js');
  await bench.shared.node(cli, 'new', name, '--skip-install', '--skip-git', '-p', 'npm');
  const recipe = ['yml', 'typescript']
    .flatMap((language) => blocksOf('nest.md', language))
    .map((code) => [/^(?:#|\/\/) (\S+)\n/.exec(code)?.[1], code])
    .filter(([file]) => file);
  const project = bench.project(name, { ...Object.fromEntries(recipe), 'src/prices.ts': PRICES });
  const imports = `import { PoolsModule } from './pools.module';
    import { ReportsController } from './reports.controller';`;
  edit(project, 'src/app.module.ts', '@Module', `${imports}\n@Module`);
  edit(project, 'src/app.module.ts', 'imports: [', 'imports: [PoolsModule');
  edit(project, 'src/app.module.ts', 'controllers: [', 'controllers: [ReportsController, ');
  const listen = `app.enableShutdownHooks();
    await app.listen(0, '127.0.0.1');
    console.log('Listening on', await app.getUrl(), 'as', process.pid);`;
  edit(project, 'src/main.ts', 'await app.listen(process.env.PORT ?? 3000);', listen);
  return bench.generate(project);
}
