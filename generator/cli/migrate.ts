import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkOption, isPlainObject, type OptionValues } from '../../runtime/options/check.js';
import { LazyExport } from '../../runtime/options/deferred.js';
import type { Migrate } from '../../runtime/options/engine.js';
import { appFields } from '../../runtime/options/schema.js';
import { findConfig, readConfig, type Config } from '../config/config.js';
import { Report } from '../diagnostics/report.js';
import { absolutePath } from '../project/paths.js';

/** Loaded as an app loads it, so that the generator holds no second copy. */
const ENGINE = 'poolgen/runtime/engine';

export interface MigrateOptions {
  readonly config?: string;
  readonly url?: string;
  readonly schema?: string;
  readonly grant?: readonly string[];
}

export async function migrate(options: MigrateOptions): Promise<void> {
  const cwd = absolutePath('.');
  const report = new Report(cwd);
  const config = await readConfig(cwd, findConfig(cwd, options.config, report), report);
  report.throwIfFailed();
  const engine = (await import(ENGINE)) as { migrate: Migrate };
  const [places, roles] = [[join(config.root, 'package.json')], options.grant ?? []];
  try {
    const { server, schema } = await engine.migrate(engineOf(config, options), places, roles);
    const users = roles.length > 0 ? `, and ${roles.join(', ')} may use it` : '';
    if (server === 'redis') console.log('The engine is Redis, which needs no migration.');
    else console.log(`The schema ${schema} is up to date${users}.`);
  } catch (error) {
    console.error(`error: ${(error as Error).message}`);
    process.exitCode = 1;
  }
}

/** The engine as the app would read it. `--url` takes the place of its URL and of its function. */
function engineOf(config: Config, { url, schema }: MigrateOptions): OptionValues {
  const { engine } = config.app.values;
  const written = isPlainObject(engine) ? engine : { url: engine };
  const connection = url === undefined ? (written.connection as string | undefined) : undefined;
  const values = {
    url: url ?? written.url,
    schema: schema ?? written.schema,
    connection: connection && new LazyExport(() => importFunction(connection, config)),
  };
  return checkOption(appFields.engine!, values, {
    variables: process.env,
    report({ path, message }) {
      throw new Error(`${['engine', ...path].join('.')} ${message}`);
    },
  }) as OptionValues;
}

/** From its source, so that the app need not have been built. */
async function importFunction(reference: string, { root, tsconfig }: Config): Promise<unknown> {
  const at = reference.lastIndexOf('#');
  const [path, name] = [reference.slice(0, at).trim(), reference.slice(at + 1).trim()];
  const { tsImport } = await import('tsx/esm/api');
  const loaded = (await tsImport(pathToFileURL(absolutePath(root, path)).href, {
    parentURL: pathToFileURL(join(root, 'package.json')).href,
    ...(tsconfig && { tsconfig: absolutePath(root, tsconfig.path) }),
  })) as Record<string, Record<string, unknown> | undefined>;
  // In a CommonJS project, the exports may be only under `default`.
  const found = [loaded[name], loaded.default?.[name]].find((each) => typeof each === 'function');
  if (!found) throw new Error(`${path} exports no function ${name}`);
  return found;
}
