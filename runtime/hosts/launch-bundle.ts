import { folderOf } from '../base/generated-folder.js';
import { findHome } from '../base/home.js';
import { asMain, quote, type Launch, type Launchable } from './launch.js';

/**
 * The bundle runs as a module beside the app, and looks for packages in its own package first.
 * Compiled in any other way, its source map is ignored. It takes its `import.meta.url` from
 * `process.argv`, where that must not stay: each module in it would take itself for the main script.
 */
export function launchBundle(tree: Launchable): Launch {
  const { source } = tree.entry as { source: string };
  const home = findHome(tree) ?? (tree.file && folderOf(tree.file));
  const path = process.getBuiltinModule('node:path');
  const main = path.resolve(process.argv[1] ?? 'app.js');
  const script = asMain(
    main,
    true,
    `const bundle = moduleAt(process.argv[1] = ${quote(path.resolve(main, '../poolgen-workers.cjs'))});
bundle.paths = [...${home ? `Module._nodeModulePaths(${quote(home)})` : '[]'}, ...bundle.paths];
bundle._compile(source, bundle.filename);
process.argv[1] = main`,
  );
  return { script, main, source };
}
