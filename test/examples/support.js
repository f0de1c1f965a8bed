import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { compileProject, root } from '../support/fixture.js';

/** Runs a program to its end, whatever its exit status. */
export function run(program, args, options) {
  return new Promise((resolve) => {
    execFile(program, args, options, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

export async function mainOf(example) {
  return join(await compileProject(join(root, 'examples', example)), 'out/main.js');
}

export async function runExample(example, args = [], options = {}) {
  return run(process.execPath, [await mainOf(example), ...args], options);
}
