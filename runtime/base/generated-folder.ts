/** Where generated code says that the workers' code is. */
export interface WorkerEntry {
  /** The generated module beside which the worker entry lies, or that entry's bundled text. */
  readonly entry: { readonly beside: string } | { readonly source: string };
  /** Relative to the generated folder. */
  readonly tsconfig?: string;
}

/** The folder of a generated module, spelled in one way whichever loader named the module. */
export function folderOf(module: string): string {
  const path = process.getBuiltinModule('node:path');
  const { fileURLToPath } = process.getBuiltinModule('node:url');
  const folder = path.dirname(module.startsWith('file:') ? fileURLToPath(module) : module);
  try {
    return process.getBuiltinModule('node:fs').realpathSync.native(folder);
  } catch {
    return folder;
  }
}
