// The parts of Vite that the plugin uses, so that its types need no Vite.

export interface PoolgenOptions {
  /** The project's folder, relative to Vite's root. The default is found from that root. */
  readonly cwd?: string | undefined;
  /** The config file, relative to `cwd` or else to Vite's root. */
  readonly config?: string | undefined;
  /** With `false`, the plugin generates nothing, and `poolgen build` is yours to run. */
  readonly build?: boolean | undefined;
}

export interface Logger {
  info(message: string, options?: { timestamp?: boolean }): void;
  warn(message: string, options?: { timestamp?: boolean }): void;
  error(message: string, options?: { timestamp?: boolean }): void;
}

export interface ViteConfig {
  readonly root: string;
  readonly command: string;
  readonly logger: Logger;
}

interface HasModuleGraph {
  readonly moduleGraph: { onFileChange(file: string): void };
}

export interface ViteServer extends HasModuleGraph {
  readonly config: ViteConfig;
  /** From Vite 6 on. */
  readonly environments?: Readonly<Record<string, HasModuleGraph>>;
  readonly watcher: {
    add(path: string): unknown;
    on(event: 'all', listener: (event: string, path: string) => void): unknown;
  };
  readonly middlewares: {
    use(handler: (request: unknown, response: unknown, next: () => void) => void): unknown;
  };
  readonly ws: {
    send(
      payload:
        | { type: 'full-reload' }
        | { type: 'error'; err: { message: string; stack: string; plugin: string } },
    ): void;
  };
}

export interface BuildContext {
  warn(message: string): void;
  error(message: string): never;
  addWatchFile(file: string): void;
}

export interface PoolgenPlugin {
  name: string;
  enforce: 'pre';
  configResolved(config: ViteConfig): void;
  configureServer(server: ViteServer): Promise<void>;
  buildStart(this: BuildContext): Promise<void>;
  watchChange(file: string, change: { event: string }): void;
  load(id: string): Promise<{ code: string; map: null }> | undefined;
  transform(source: string, id: string): { code: string; map: null } | undefined;
}
