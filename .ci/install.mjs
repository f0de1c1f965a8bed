// Fills the current folder's node_modules, in whole or in part, at the versions of the lock file.
import { execSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { writeFileSync } from 'node:fs';

const STAGE = '.cache/install';

const readManifest = () => JSON.parse(readFileSync('package.json', 'utf8'));

// Standard output stays clean for `npm pack --json`.
const npmCi = (flags) => execSync(`npm ci --include=dev ${flags}`, { stdio: ['ignore', 2, 2] });

export function missingPackages() {
  const { dependencies, devDependencies } = readManifest();
  const names = Object.keys({ ...dependencies, ...devDependencies });
  return names.filter((name) => !existsSync(`node_modules/${name}/package.json`));
}

/** npm then runs `prepare`, which finds nothing missing, and does the build. */
export function installAll() {
  if (missingPackages().length > 0) npmCi('--prefix .');
}

/** Installs the dependencies and these development packages, and keeps those that are there. */
export function installOnly(wanted) {
  const { name, dependencies, devDependencies } = readManifest();
  const missing = missingPackages();
  const unwanted = missing.filter((each) => !(each in dependencies) && !wanted.includes(each));
  if (unwanted.length === missing.length) return;

  // npm cannot install a part of a manifest, but it follows a lock file that holds more than one.
  const kept = Object.entries(devDependencies).filter(([each]) => !unwanted.includes(each));
  const manifest = { name, dependencies, devDependencies: Object.fromEntries(kept) };
  rmSync(STAGE, { recursive: true, force: true });
  mkdirSync(STAGE, { recursive: true });
  writeFileSync(`${STAGE}/package.json`, JSON.stringify(manifest));
  for (const file of ['package-lock.json', '.npmrc']) copyFileSync(file, `${STAGE}/${file}`);
  npmCi(`--prefix ${STAGE} --no-audit --no-fund`);

  rmSync('node_modules', { recursive: true, force: true });
  renameSync(`${STAGE}/node_modules`, 'node_modules');
  rmSync(STAGE, { recursive: true });
}
