import type { BuildOptions, BuildResult } from './api.js';
import { Builder } from './builder.js';

export type { BuildOptions, BuildResult } from './api.js';
export { BuildError, type Diagnostic } from './diagnostics/diagnostic.js';

/**
 * Does what `poolgen build` does. It rejects with a `BuildError` that lists every mistake, and
 * then the old output is as it was.
 */
export async function build(options: BuildOptions = {}): Promise<BuildResult> {
  return new Builder(options).build();
}
