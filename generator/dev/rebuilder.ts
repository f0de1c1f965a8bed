import { basename, dirname } from 'node:path';
import type { BuildOptions, BuildResult } from '../api.js';
import { Builder } from '../builder.js';
import { absolutePath, relativePath } from '../project/paths.js';

const INPUT = /\.([cm]?[jt]sx?|json|ya?ml)$/;
/** Editors and git change several files at once, or one file in several steps. */
const SETTLE_MS = 10;

export interface BuildListener {
  built(result: BuildResult, ms: number): void;
  failed(error: unknown): void;
  /** A build has read this file, which lies outside the root. */
  watch(file: string): void;
}

/** Builds a project again and again, as someone's file watcher tells of changes. */
export class Rebuilder {
  /** The folder to watch. */
  readonly root: string;
  private builder: Builder;
  private readonly config: string | undefined;
  private readonly outside = new Set<string>();
  private last: BuildResult | undefined;
  private builds = Promise.resolve();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly options: BuildOptions,
    private readonly listener: BuildListener,
  ) {
    this.builder = new Builder(options);
    this.config = options.config && absolutePath(this.builder.cwd, options.config);
    this.root = this.config ? dirname(this.config) : this.builder.cwd;
  }

  ignores(path: string, isFile: boolean): boolean {
    if (path === this.config || this.outside.has(path)) return false;
    if (/(^|\/)(node_modules|\.[^./][^/]*)(\/|$)/.test(relativePath(this.root, path))) return true;
    return isFile && !INPUT.test(path);
  }

  inputs(): string[] {
    return this.builder.inputs();
  }

  /** Takes one of chokidar's events, and says whether it calls for a build. */
  notice(event: string, changed: string): boolean {
    const path = absolutePath(changed);
    if (event === 'addDir' || this.ignores(path, event !== 'unlinkDir')) return false;
    if (this.isEcho(event, path)) return false;
    // Installing a package may change any file that the compiler has cached.
    if (basename(path) === 'package.json') this.builder = new Builder(this.options);
    else if (event !== 'change') this.builder.compiler.forgetImports();
    return true;
  }

  buildSoon(): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.build(), SETTLE_MS);
  }

  /** Resolves once the listener has heard how it went. */
  build(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    return (this.builds = this.builds.then(() => this.run()));
  }

  /** Resolves once the output follows every change noticed so far. */
  settled(): Promise<void> {
    return this.timer ? this.build() : this.builds;
  }

  private async run(): Promise<void> {
    const { listener, builder, outside } = this;
    const start = performance.now();
    const tell = await builder.build().then(
      (result) => () => listener.built((this.last = result), performance.now() - start),
      (error: unknown) => () => listener.failed(error),
    );
    for (const file of builder.inputs()) {
      const isWatched = !relativePath(this.root, file).startsWith('../') || outside.has(file);
      if (!isWatched && outside.add(file)) listener.watch(file);
    }
    tell();
  }

  /** Whether the event only tells of what the last build did. */
  private isEcho(event: string, path: string): boolean {
    const { last } = this;
    if (dirname(path) !== last?.out) return false;
    return (event === 'unlink' ? last.removed : last.files).includes(basename(path));
  }
}
