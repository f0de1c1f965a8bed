// Brings node_modules and dist up to date, so that every npm script works in a fresh clone.
// With `--minimal [package...]`, it installs only what the build needs, and those packages.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { installAll, installOnly, missingPackages } from './install.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const BUILD_TOOLS = ['@types/node', 'tsup', 'typescript'];
const STAMP = '.cache/build-stamp';
// Standard output stays clean for `npm pack --json`.
const stdio = ['ignore', 2, 2];
const node = (...args) => execFileSync(process.execPath, args, { stdio });

function fingerprint() {
  const sources = ['.ci/plugins', 'generator', 'runtime', 'templates'].flatMap((folder) =>
    readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => join(entry.parentPath, entry.name)),
  );
  // A type that is inferred from a missing package is declared as `any`.
  const hash = createHash('sha256').update(missingPackages().join());
  for (const file of [...sources.sort(), 'package.json', 'tsconfig.json', 'tsup.config.js']) {
    hash.update(file).update(readFileSync(file));
  }
  return hash.digest('hex');
}

async function build() {
  rmSync('dist', { recursive: true, force: true });
  node('node_modules/tsup/dist/cli-default.js');
  const declarations = ['--declaration', '--emitDeclarationOnly', '--noCheck'];
  node('node_modules/typescript/bin/tsc', ...declarations, '--outDir', 'dist/types/esm');
  // The same declarations describe the CommonJS build, once a package.json says so.
  cpSync('dist/types/esm', 'dist/types/cjs', { recursive: true });
  writeFileSync('dist/types/cjs/package.json', '{ "type": "commonjs" }\n');

  const { tsImport } = await import('tsx/esm/api');
  const { jsonSchema } = await tsImport('../generator/options/json-schema.ts', import.meta.url);
  writeFileSync('dist/schema.json', `${JSON.stringify(jsonSchema())}\n`);
}

const options = { minimal: { type: 'boolean' } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
if (values.minimal) installOnly([...BUILD_TOOLS, ...positionals]);
else installAll();

const current = fingerprint();
if (!existsSync('dist') || !existsSync(STAMP) || readFileSync(STAMP, 'utf8') !== current) {
  rmSync(STAMP, { force: true });
  await build();
  mkdirSync('.cache', { recursive: true });
  writeFileSync(STAMP, current);
}
