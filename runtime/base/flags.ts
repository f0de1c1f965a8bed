/** One of Node's flags, and its value if that is a word of its own. */
export type Flag = readonly string[];

/** A word without a dash is the value of the flag before it. */
export function groupFlags(words: readonly string[]): Flag[] {
  const flags: string[][] = [];
  for (const word of words) {
    if (word.startsWith('-') || flags.length === 0) flags.push([word]);
    else flags.at(-1)!.push(word);
  }
  return flags;
}

export function parseNodeOptions(text = ''): Flag[] {
  const words = text.match(/("(\\.|[^"])*"|[^ "])+/g) ?? [];
  const unquote = (_: string, inside: string): string => inside.replace(/\\(.)/g, '$1');
  return groupFlags(words.map((word) => word.replace(/"((\\.|[^"])*)"/g, unquote)));
}

export function printNodeOptions(flags: readonly Flag[]): string {
  const quote = (word: string): string => (/[ "]/.test(word) ? JSON.stringify(word) : word);
  return flags.flat().map(quote).join(' ');
}

/**
 * False for a flag that only a whole process can have, such as V8's. Node publishes no list of
 * them, but names them when it refuses a thread, which a flag that does not exist makes sure of.
 */
export function isThreadFlag(flag: Flag): boolean {
  // Bun refuses none.
  if (process.versions.bun) return true;
  const { Worker } = process.getBuiltinModule('node:worker_threads');
  try {
    new Worker('', { eval: true, execArgv: ['--poolgen', ...flag] }).unref();
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    return code !== 'ERR_WORKER_INVALID_EXEC_ARGV' || message.endsWith(': --poolgen');
  }
  return true;
}
