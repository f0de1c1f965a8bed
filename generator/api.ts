import type { Kind } from '../runtime/options/schema.js';
import type { Diagnostic } from './diagnostics/diagnostic.js';

export interface BuildOptions {
  /** The project's folder. The default is the working folder. */
  readonly cwd?: string | undefined;
  /** The config file, relative to `cwd`. The default is `poolgen.yaml`, if there is one. */
  readonly config?: string | undefined;
  /** Writes nothing, and fails if the output is not current. */
  readonly check?: boolean | undefined;
}

export interface BuildResult {
  /** The out folder, as an absolute path. File names below are relative to it. */
  readonly out: string;
  readonly declarations: readonly { readonly kind: Kind; readonly name: string }[];
  /** Every generated file. */
  readonly files: readonly string[];
  /** Those that were new or different. The others were left untouched. */
  readonly written: readonly string[];
  /** Files of an earlier build that are no longer needed. */
  readonly removed: readonly string[];
  /** The packages that `bundle` has left out, and a deployment must install. */
  readonly externals: readonly { readonly name: string; readonly reason: string }[];
  /** What did not stop the build, and may fail at run time. */
  readonly warnings: readonly Diagnostic[];
}
