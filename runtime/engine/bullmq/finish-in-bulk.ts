import type { Redis } from 'ioredis';

/** The script that ends a job and takes the next. Its command's name ends in BullMQ's version. */
const FINISH = 'moveToFinished:';
/** A larger result goes alone, so that the server can refuse no other with it. */
const LARGEST_SHARED = 2 ** 14;
/** Few enough that Redis works on one command while this thread reads the answers of the last. */
const RUNS_PER_COMMAND = 64;

type Command = (args: unknown[]) => Promise<unknown>;
type Answer = [isOk: 0 | 1, value: unknown];

interface Run {
  readonly args: unknown[];
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/**
 * Makes the jobs that finish in one tick into one command, around BullMQ's unchanged script. Its
 * twenty arguments are nearly all the same from one run to the next, and without this, writing them
 * makes casts slower than plain BullMQ.
 */
export function finishInBulk(client: Redis): void {
  const define = client.defineCommand.bind(client);
  const commands = client as unknown as Record<string, Command>;
  client.defineCommand = (name, definition) => {
    define(name, definition);
    if (!name.startsWith(FINISH)) return;
    define(`${name}:bulk`, {
      numberOfKeys: 0,
      lua: looped(definition.lua, definition.numberOfKeys!),
    });
    const [one, many] = [commands[name]!.bind(client), commands[`${name}:bulk`]!.bind(client)];
    const waiting: Run[] = [];
    const flush = (): void => {
      if (waiting.length > 0) void send(waiting.splice(0), one, many);
    };
    commands[name] = (args) =>
      args.some(isLarge)
        ? one(args)
        : new Promise((resolve, reject) => {
            const count = waiting.push({ args, resolve, reject });
            if (count === 1) process.nextTick(flush);
            else if (count === RUNS_PER_COMMAND) flush();
          });
  };
}

async function send(runs: Run[], one: Command, many: Command): Promise<void> {
  try {
    if (runs.length === 1) return runs[0]!.resolve(await one(runs[0]!.args));
    const answers = (await many(changesIn(runs))) as Answer[];
    runs.forEach((run, i) => {
      const [isOk, value] = answers[i]!;
      if (isOk) run.resolve(value);
      else run.reject(new Error(String(value)));
    });
  } catch (error) {
    for (const run of runs) run.reject(error);
  }
}

/** First a mask for each run, with `+` where an argument differs from the last run's. Then those. */
function changesIn(runs: readonly Run[]): unknown[] {
  const changes: unknown[] = [''];
  let masks = '';
  let last: unknown[] = [];
  for (const { args } of runs) {
    for (let i = 0; i < args.length; i++) {
      const isSame = i < last.length && isEqual(args[i], last[i]);
      masks += isSame ? '=' : '+';
      if (!isSame) changes.push(args[i]);
    }
    masks += ' ';
    last = args;
  }
  changes[0] = masks;
  return changes;
}

function isLarge(value: unknown): boolean {
  return typeof value === 'string' && value.length > LARGEST_SHARED;
}

function isEqual(a: unknown, b: unknown): boolean {
  return a === b || (Buffer.isBuffer(a) && Buffer.isBuffer(b) && a.equals(b));
}

function looped(script: string, keyCount: number): string {
  return `
local function run(KEYS, ARGV)
${script}
end
local values, read, answers = {}, 1, {}
for mask in string.gmatch(ARGV[1], '%S+') do
  local at = string.find(mask, '+', 1, true)
  while at do
    read = read + 1
    values[at] = ARGV[read]
    at = string.find(mask, '+', at + 1, true)
  end
  local keys, args = {unpack(values, 1, ${keyCount})}, {unpack(values, ${keyCount + 1}, #mask)}
  local isOk, value = pcall(run, keys, args)
  if not isOk and type(value) == 'table' then value = value.err end
  answers[#answers + 1] = {isOk and 1 or 0, value or false}
end
return answers`;
}
