import { PoolgenError } from '../base/errors.js';
import { folderOf } from '../base/generated-folder.js';
import { asMain, quote, type Launch, type Launchable } from './launch.js';

/** Node's modules are asked for here, since a bundler that sees their use traces the whole project. */
export function launchFiles({ entry, tsconfig }: Launchable): Launch {
  const { existsSync } = process.getBuiltinModule('node:fs');
  const path = process.getBuiltinModule('node:path');
  // In a CommonJS bundle, `import.meta.url` is undefined.
  const beside = String((entry as { beside: unknown }).beside);
  const folder = folderOf(beside);
  const ending = /[\\/]supervisor(\.[cm]?[jt]s)(\?.*)?$/.exec(beside)?.[1];
  const main = path.resolve(folder, `host${ending ?? '.js'}`);
  if (!ending || !existsSync(main)) {
    throw new PoolgenError(
      'POOLGEN_START_FAILED',
      `There is no generated worker entry at ${main}. If the app is bundled, set "bundle: true" ` +
        'in poolgen.yaml and build again. Otherwise, compile the whole generated folder.',
    );
  }
  const config = tsconfig && path.resolve(folder, tsconfig);
  const needsTsx = ending.endsWith('ts') && !process.versions.bun && !process.versions.deno;
  const script = asMain(
    main,
    !beside.startsWith('file:'),
    (needsTsx ? registerTsx(config && existsSync(config) ? config : undefined) : '') +
      'await import(pathToFileURL(main).href)',
  );
  return { script, main, folder };
}

/** Under pnpm, only poolgen can resolve its own tsx. tsx reads its variable as it registers. */
function registerTsx(tsconfig: string | undefined): string {
  return `
let own = createRequire(main), home, manifest;
try { own = createRequire(home = own.resolve('poolgen/package.json')) } catch {}
try { manifest = own.resolve('tsx/package.json') } catch {
throw new Error(main + ' is TypeScript, which needs tsx. Install poolgen or tsx, or run the compiled app.') }
const { env } = process, before = env.TSX_TSCONFIG_PATH;
const configure = path => path ? env.TSX_TSCONFIG_PATH = path : delete env.TSX_TSCONFIG_PATH;
configure(${quote(tsconfig)} ?? before);
globalThis[Symbol.for('poolgen.tsx')] = true;
own('tsx/cjs/api').register();
(await import(new URL(own(manifest).exports['./esm/api'].import.default, pathToFileURL(manifest)).href)).register();
configure(before);
if (${!!tsconfig && 'getMetadata' in Reflect} && process.mainModule && home) own(home + '/../dist/metadata.cjs').emitMetadata(${quote(tsconfig)});`;
}
