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
    load({ name, reason, spare }, specifier, isModule, loadSpare) {
      const load = isModule ? imported.get(specifier) : () => require(specifier);
      if (folderOf(name)) return load();
      const message = 'The workers need the package ' + name + ', which is not installed for ' +
        dirname(module.paths[0]) + '. It ' + reason + ', so a bundle cannot stand in for it. Run: npm install ' + name;
      try {
        const loaded = (loadSpare ?? load)();
        if (spare === 'with-warning') {
          process.emitWarning(name + ' is not installed, so its embedded copy runs. It ' + reason +
            ', which may fail. Install it, or list it under bundle.include.', 'PoolgenWarning');
        }
        return loaded;
      } catch (cause) {
        throw Object.assign(new Error(message, { cause }), { code: 'MODULE_NOT_FOUND' });
      }
    },
  };
})();`;
