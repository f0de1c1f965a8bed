// The packed package, in projects set up as its users set theirs up. It is one file so that the
// package is packed, and the tools are installed, only once.
import { describe } from 'vitest';
import { bundlers } from './cases/bundlers.js';
import { compilers } from './cases/compilers.js';
import { footprint } from './cases/footprint.js';
import { installs } from './cases/installs.js';
import { loaders } from './cases/loaders.js';
import { useWorkbench } from './workbench.js';

const bench = useWorkbench();

for (const cases of [compilers, loaders, bundlers, installs, footprint]) {
  describe(cases.name, { timeout: 600_000 }, () => cases(bench));
}
