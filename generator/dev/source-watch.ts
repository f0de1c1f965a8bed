import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import type { Evaluation } from '../../runtime/options/dev-contract.js';
import { absolutePath, isFile } from '../project/paths.js';
import type { Scan, ScanRequest } from './scan.js';
import { stampOf } from './stamp.js';

const SUPERVISOR = /[\\/]supervisor\.[cm]?[jt]s$/;
const ENDINGS = ['.ts', '.js', '.mts', '.mjs', '.cts', '.cjs'];
const SCAN = 'require(process.argv[1]).printScan(JSON.parse(process.argv[2]))';

/**
 * Knows whether the files that workers load have changed. It asks the disk, and waits for no event:
 * so a call that follows a save at once finds it, on any file system and with any editor.
 */
export class SourceWatch {
  private readonly request: ScanRequest;
  private readonly revision: string;
  private stamps: (readonly [path: string, stamp: string])[] | undefined;

  constructor(out: string, { tree, running, home }: Evaluation) {
    const bundles = 'source' in tree.entry;
    // Workers load what lies beside the running module, which may be the compiler's output.
    const beside = !bundles && SUPERVISOR.test(running) ? [running] : [];
    const choices = [...beside, ...ENDINGS.map((ending) => `${out}/supervisor${ending}`)];
    const supervisor = absolutePath(choices.find(isFile) ?? choices[0]!);
    const tsconfig = tree.tsconfig && absolutePath(dirname(supervisor), tree.tsconfig);
    this.revision = tree.revision ?? '';
    this.request = {
      supervisor,
      root: absolutePath(home ?? '.'),
      tsconfig: tsconfig && existsSync(tsconfig) ? tsconfig : undefined,
      names: tree.children.map(({ name }) => name),
      bundles,
    };
  }

  get size(): number {
    return this.stamps?.length ?? 0;
  }

  /** Whether the generated code on disk is still the tree's. Other code would misread its calls. */
  get matchesDisk(): boolean {
    try {
      return readFileSync(this.request.supervisor, 'utf8').includes(this.revision);
    } catch {
      return false;
    }
  }

  get hasChanged(): boolean {
    return this.stamps?.some(([path, stamp]) => stampOf(path) !== stamp) ?? true;
  }

  /** In a process of its own, since esbuild's plugins are asynchronous and a call is waiting. */
  scan(): Scan {
    const { names } = this.request;
    const before = (this.stamps ?? []).map(([path]) => [path, stampOf(path)] as const);
    try {
      const entry = createRequire(import.meta.url).resolve('poolgen/dev');
      const args = ['-e', SCAN, entry, JSON.stringify(this.request)];
      const env = { ...process.env, NODE_OPTIONS: '', WATCH_REPORT_DEPENDENCIES: '' };
      const options = { env, stdio: 'pipe', encoding: 'utf8', maxBuffer: Infinity } as const;
      const scan = JSON.parse(execFileSync(process.execPath, args, options)) as Scan;
      this.stamps = Object.entries(scan.stamps);
      return scan;
    } catch (error) {
      this.stamps = before;
      const cause = (error as { stderr?: string }).stderr?.trim() || (error as Error).message;
      const problem = `Their imports could not be read: ${cause}`;
      return {
        stamps: {},
        codes: names.map((name) => ({ name, digest: '', savedAt: 0, problem })),
      };
    }
  }
}
