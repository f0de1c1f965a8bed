/**
 * The text that loads external packages in a worker, from where the host's `module.paths` lead.
 *
 * `require` cannot load every ES module, so those are fetched with `import()` before the code that
 * imports them runs. A failure is kept until then, as that code may never run.
 */
export const LOADER = `
const poolgenExternals = (() => {
  const { existsSync } = require('node:fs');
  const { dirname, join } = require('node:path');
  const { Module } = require('node:module');
  const imported = new Map();
  const folderOf = (name) => module.paths.find((folder) => existsSync(join(folder, name)));
  const importFrom = (folder, specifier) => {
    const file = folder ? join(dirname(folder), 'poolgen-externals.cjs') : __filename;
    const importer = new Module(file);
    importer._compile('module.exports = (specifier) => import(specifier);', file);
    return importer.exports(specifier);
  };
  return {
    preload: (externals) => Promise.all(externals.map(([name, specifier]) =>
      importFrom(folderOf(name), specifier).then(
        (namespace) => imported.set(specifier, () => namespace),
        (error) => imported.set(specifier, () => { throw error; }),
      ),
    )),
    load(name, specifier, isModule, loadSpare, warning) {
      const load = isModule ? imported.get(specifier) : () => require(specifier);
      if (folderOf(name)) return load();
      try {
        const loaded = (loadSpare ?? load)();
        if (warning) process.emitWarning(warning, 'PoolgenWarning');
        return loaded;
      } catch (cause) {
        const message = 'The workers need the package ' + name + ', which is not installed for ' +
          dirname(module.paths[0]) + '. Run: npm install ' + name;
        throw Object.assign(new Error(message, { cause }), { code: 'MODULE_NOT_FOUND' });
      }
    },
  };
})();`;
