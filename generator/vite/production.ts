import type { Rebuilder } from '../dev/rebuilder.js';
import { formatWarning } from '../diagnostics/diagnostic.js';
import { findProject } from './find-project.js';
import type { BuildContext, PoolgenOptions, ViteConfig } from './types.js';

/** Builds the project before each bundle of `vite build`. A mistake in it fails that bundle. */
export class ProductionBuild {
  private rebuilder: Rebuilder | undefined;
  private warnings: string[] = [];
  private failure: string | undefined;

  constructor(private readonly options: PoolgenOptions) {}

  async run(context: BuildContext, config: ViteConfig): Promise<void> {
    const rebuilder = (this.rebuilder ??= await this.open(config));
    if (!rebuilder) return;
    this.warnings = [];
    this.failure = undefined;
    await rebuilder.build();
    // No module of the bundle need import them, and `vite build --watch` must see them all the same.
    for (const file of rebuilder.inputs()) context.addWatchFile(file);
    for (const warning of this.warnings) context.warn(warning);
    if (this.failure !== undefined) context.error(this.failure);
  }

  notice(event: string, file: string): void {
    this.rebuilder?.notice(event === 'update' ? 'change' : event, file);
  }

  private async open({ root, logger }: ViteConfig): Promise<Rebuilder | undefined> {
    const project = findProject(root, this.options, logger);
    if (!project) return undefined;
    const { Rebuilder } = await import('../dev/rebuilder.js');
    return new Rebuilder(project, {
      built: ({ warnings }) => (this.warnings = warnings.map((each) => formatWarning(each))),
      failed: (error) => (this.failure = (error as Error).message),
      // `run` names every input.
      watch() {},
    });
  }
}
