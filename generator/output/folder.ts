import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import type { Files } from '../../templates/index.js';
import { HEADER, JAVASCRIPT_HEADER } from '../../templates/text.js';
import { placeOfFile } from '../diagnostics/place.js';
import type { Report } from '../diagnostics/report.js';
import { isFile } from '../project/paths.js';

/** What must happen to the out folder, by file name. */
export interface Changes {
  readonly write: Files;
  readonly remove: readonly string[];
}

/** The out folder as it is on disk. Files that poolgen did not write are never changed. */
export class OutFolder {
  /** The text of each file that poolgen wrote, whatever line endings git or an editor gave it. */
  readonly owned: Files = new Map();
  /** What the user's compiler has made of them in place. It may be overwritten, and is not removed. */
  readonly compiled = new Set<string>();
  /** By name in lower case, as some disks see no difference. */
  private readonly foreign = new Map<string, string>();

  constructor(
    readonly path: string,
    private readonly report: Report,
  ) {
    for (const name of this.guard(() => listFolder(path))) {
      const file = `${path}/${name}`;
      const raw =
        /\.(ts|js|lock)$/.test(name) && isFile(file)
          ? this.guard(() => readFileSync(file, 'utf8'))
          : '';
      const text = raw.replace(/^\uFEFF/, '').replaceAll('\r\n', '\n');
      if (text.startsWith(/\.(js|d\.ts)$/.test(name) ? JAVASCRIPT_HEADER : HEADER)) {
        this.owned.set(name, text);
      } else if (text.slice(0, 200).includes(HEADER)) this.compiled.add(name);
      else this.foreign.set(name.toLowerCase(), name);
    }
  }

  changesFor(files: Files): Changes {
    for (const name of files.keys()) {
      if (!this.foreign.has(name)) continue;
      this.report.error(
        placeOfFile(`${this.path}/${this.foreign.get(name)}`),
        'poolgen did not write this file, and will not overwrite it.',
        'Move it, or set out to a folder of its own.',
      );
    }
    return {
      write: new Map([...files].filter(([name, text]) => this.owned.get(name) !== text)),
      remove: [...this.owned.keys()].filter((name) => !files.has(name)),
    };
  }

  reportStale({ write, remove }: Changes): void {
    const tell = (name: string, state: string): void =>
      this.report.error(
        placeOfFile(`${this.path}/${name}`),
        `This generated file is ${state}.`,
        'Run "npx poolgen build" to rebuild it.',
      );
    for (const name of write.keys()) tell(name, this.owned.has(name) ? 'out of date' : 'missing');
    for (const name of remove) tell(name, 'left from a declaration that is gone');
  }

  /** Every file is written in full before any takes its place, so a full disk changes nothing. */
  apply({ write, remove }: Changes): void {
    const staged = (name: string): string => `${this.path}/.${name}.${process.pid}.tmp`;
    this.guard(() => {
      mkdirSync(this.path, { recursive: true });
      try {
        for (const [name, text] of write) writeFileSync(staged(name), text);
      } catch (error) {
        for (const name of write.keys()) rmSync(staged(name), { force: true });
        throw error;
      }
      for (const name of remove) rmSync(`${this.path}/${name}`, { force: true });
      // Whoever sees the new supervisor finds all that it imports.
      const isLast = (name: string): number => Number(name.startsWith('supervisor.'));
      const names = [...write.keys()].sort((a, b) => isLast(a) - isLast(b));
      for (const name of names) renameSync(staged(name), `${this.path}/${name}`);
    });
  }

  private guard<T>(access: () => T): T {
    try {
      return access();
    } catch (error) {
      const cause = `The out folder cannot be used: ${(error as Error).message}.`;
      this.report.fatal(
        placeOfFile(this.path),
        cause,
        'Set out to a folder that you can write to.',
      );
    }
  }
}

function listFolder(path: string): string[] {
  try {
    return readdirSync(path).sort();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
    throw error;
  }
}
