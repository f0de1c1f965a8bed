import picocolors from 'picocolors';
import type { BuildResult } from '../api.js';
import { BuildError, formatDiagnostics, formatWarning } from '../diagnostics/diagnostic.js';
import { relativePath } from '../project/paths.js';

function colorsFor(stream: NodeJS.WriteStream): ReturnType<typeof picocolors.createColors> {
  return picocolors.createColors(stream.isTTY === true && stream.hasColors());
}

function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? '' : 's'}`;
}

export function printResult(
  { out, declarations, written, removed, warnings, externals }: BuildResult,
  ms: number,
): void {
  for (const each of warnings) console.error(`${formatWarning(each, colorsFor(process.stderr))}\n`);
  const { green, dim, yellow } = colorsFor(process.stdout);
  const folder = relativePath(process.cwd(), out) || '.';
  const changes = [
    ...(written.length > 0 ? [`wrote ${count(written.length, 'file')}`] : []),
    ...(removed.length > 0 ? [`removed ${count(removed.length, 'file')}`] : []),
  ];
  const outcome =
    changes.length > 0 ? `${changes.join(' and ')} in ${folder}` : `${folder} is up to date`;
  const time = dim(`(${Math.round(ms)} ms)`);
  console.log(`${green(count(declarations.length, 'declaration'))}: ${outcome} ${time}`);
  if (externals.length > 0) console.log('Install with the app:');
  for (const { name, reason } of externals) console.log(`  ${name}, which ${reason}`);
  if (declarations.length > 0) return;
  console.log(
    yellow(
      'Put @Pool on an exported class that the tsconfig includes, or name a module in poolgen.yaml. "poolgen init" writes one.',
    ),
  );
}

/** A user's mistake, or a file that the system refuses, needs no stack. Anything else is a bug. */
export function printFailure(error: unknown): void {
  const colors = colorsFor(process.stderr);
  if (error instanceof BuildError) {
    console.error(formatDiagnostics(error.diagnostics, colors));
  } else if (error instanceof Error && 'syscall' in error) {
    console.error(`${colors.red('error')}: ${error.message}`);
  } else {
    console.error(error);
  }
}
