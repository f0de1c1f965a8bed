import { LEDGER_SIZE } from '../wire/claims.js';
import { ANSWER_FD, LEDGER_FD, LIFELINE_FD, REPLY_FD, REQUEST_FD } from '../wire/pipe.js';
import type { Launch } from './launch.js';
import type { ProcessCommand } from './process-command.js';

/** The word of the ledger's file that the app sets before it asks a process to end. */
export const ASKED_AT = LEDGER_SIZE;
const SOURCE_AT = ASKED_AT + 4;

/**
 * What a worker process finds in its ledger's file: the words and a bundle's source, and then its
 * script. Node reads that as its standard input, which unlike `--eval` leaves no trace in
 * `process.execArgv`, and needs no file that a bundled app lacks.
 *
 * The script's first line down the lifeline is its inspector's port, or 0. Any more is the reason
 * why the entry did not load. If it exits because its app has died, it takes its tools along. So it
 * does when it fails on the broken pipe, where reporting the error fails too and no `exit` follows.
 */
export function processScript(launch: Launch, command: ProcessCommand): [Buffer, Buffer] {
  const source = Buffer.from(withGroupLifeline(launch.source ?? ''));
  const { startsIn, worksIn } = command;
  const script = `{
for (const name of ['require', 'module', 'exports', '__filename', '__dirname']) delete globalThis[name];
const { fstatSync, readSync, writeSync } = process.getBuiltinModule('node:fs');
const read = (at, length, bytes = Buffer.alloc(length)) => (readSync(${LEDGER_FD}, bytes, 0, length, at), bytes);
if (process.platform !== 'win32') for (const end of ['exit', 'uncaughtExceptionMonitor']) process.on(end, () => {
  try {
    for (const fd of [${REPLY_FD}, ${ANSWER_FD}]) writeSync(fd, '');
    if (!read(${ASKED_AT}, 1)[0]) fstatSync(${REQUEST_FD});
  } catch {
    process.kill(-process.pid, 'SIGKILL');
  }
});
const isInspected = /--inspect/.test(process.execArgv + process.env.NODE_OPTIONS);
writeSync(${LIFELINE_FD}, (isInspected ? process.debugPort : 0) + '\\n');
${startsIn === worksIn ? '' : `process.chdir(${JSON.stringify(worksIn)});`}
const link = true, source = String(read(${SOURCE_AT}, ${source.length}));
${launch.script}.catch((error) => {
  writeSync(${LIFELINE_FD}, String(error?.message ?? error));
  throw error;
});
}`;
  return [Buffer.concat([Buffer.alloc(SOURCE_AT), source]), Buffer.from(script)];
}

/** The worker side that release 0.1.0 bundled kills only itself when its app dies. */
function withGroupLifeline(source: string): string {
  if (process.platform === 'win32') return source;
  return source.replace(
    "\n  .on('close', () => process.kill(process.pid, 'SIGKILL'))\n",
    "\n  .on('close', () => process.kill(-process.pid, 'SIGKILL'))\n",
  );
}
