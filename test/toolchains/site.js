// What the tests of Next and Vite share: a server in a process of its own, and edits under it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { stripVTControlCharacters } from 'node:util';
import { expect, onTestFinished } from 'vitest';
import { saveByRename, userEnv } from '../dev/server.js';

export const word = (text) => `export const word: string = '${text}';`;

/** `hold` runs from when it makes the file `running` until the file `go` exists. */
export const speaker = ({ say = 'say(): string { return word; }', from = './word' } = {}) => `
  import { existsSync, writeFileSync } from 'node:fs';
  import { Pool } from 'poolgen';
  import { Refused } from './errors';
  import { counter } from './generated/pools';
  import { word } from '${from}';

  @Pool({ name: 'speaker', size: 2 })
  export class Speaker {
    ${say}
    next(): Promise<number> { return counter.next(); }
    refuse(): void { throw new Refused('no'); }
    async hold(): Promise<string> {
      writeFileSync('running', '');
      while (!existsSync('go')) await new Promise((resolve) => setTimeout(resolve, 10));
      return word;
    }
  }`;

export const WORKERS = {
  'src/word.ts': word('one'),
  'src/errors.ts': 'export class Refused extends Error {}',
  'src/speaker.ts': speaker(),
  'src/counter.ts': `
    import { Pool } from 'poolgen';
    @Pool({ name: 'counter', size: 1 })
    export class Counter { private n = 0; next(): number { return ++this.n; } }`,
  'src/local-word.ts': word('near'),
  'src/local.ts': `
    import { Pool } from 'poolgen';
    import { word } from './local-word';
    @Pool({ name: 'local', size: 1, isolation: 'inline' })
    export class Local { say(): string { return word; } }`,
  'src/answer.ts': answers(),
};

/** The module that answers `?what`. It counts the threads that Node itself knows of. */
export function answers(say = 'speaker.say()') {
  return `
    import { Refused } from './errors';
    import { counter, local, speaker } from './generated/pools';
    const ANSWERS: Record<string, () => Promise<unknown>> = {
      say: () => ${say},
      hold: () => speaker.hold(),
      local: () => local.say(),
      next: () => counter.next(),
      relayed: () => speaker.next(),
      refuse: () => speaker.refuse().catch((error: unknown) => error instanceof Refused),
      async threads() {
        await Promise.allSettled([speaker.$all.refuse(), counter.$idle()]);
        return (process.report.getReport() as { workers: unknown[] }).workers.length;
      },
    };
    export const answer = async (what: string) => '[[' + String(await ANSWERS[what]!()) + ']]';`;
}

/** Saves as editors do. A framework that read a half-written file might never read it again. */
export function save(folder, files) {
  for (const [file, text] of Object.entries(files)) saveByRename(folder, file, text);
  return folder;
}

export class Site {
  log = '';

  /** Runs Node with these arguments, until the test ends. It must print the address it listens on. */
  static async start(folder, args, env) {
    const site = new Site();
    const options = { cwd: folder.cwd, env: userEnv(env), detached: true };
    const child = spawn(process.execPath, args, options);
    const exit = once(child, 'exit');
    onTestFinished(async ({ task }) => {
      if (task.result?.state === 'fail') console.error(site.log);
      // Next runs its server in a child, so the whole group goes.
      if (child.exitCode === null) process.kill(-child.pid, 'SIGKILL');
      await exit;
    });
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (data) => (site.log += stripVTControlCharacters(String(data))));
    }
    for await (const line of createInterface(child.stdout)) {
      site.url = /http:\/\/127\.0\.0\.1:\d+/.exec(stripVTControlCharacters(line))?.[0];
      if (site.url) break;
    }
    if (!site.url) throw new Error(`The server has ended:\n${site.log}`);
    // The end of that loop has paused it.
    child.stdout.resume();
    return site;
  }

  /** What the answer holds between double brackets, or else all of it. */
  async get(path) {
    const text = await (await fetch(this.url + path)).text();
    return /\[\[([^[\]"]*)\]\]/.exec(text)?.[1] ?? text;
  }

  /** For what the framework itself has to notice first. */
  eventually(path) {
    return expect.poll(() => this.get(path), { timeout: 120_000, interval: 200 });
  }
}
