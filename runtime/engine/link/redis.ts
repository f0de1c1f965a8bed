import type { IQueueBackend, IRelayBackend } from 'bullmq';
import type { Cluster, Redis } from 'ioredis';
import { addByLua, isPlain } from '../bullmq/add-by-lua.js';
import { finishInBulk } from '../bullmq/finish-in-bulk.js';
import { redisQueue } from '../bullmq/names.js';
import type { RawRedis } from '../bullmq/raw.js';
import { removeUntried } from '../bullmq/untried.js';
import { digest, escapeName } from '../format.js';
import { RedisClients, type IoRedis } from './redis-clients.js';
import { redisTarget } from './redis-options.js';
import { connectRedis } from './redis-primary.js';
import { ignore, type Opening, type QueueSpec, type Session } from './session.js';

/**
 * Finds proto-max-bulk-len, also where CONFIG is forbidden: a bit past it cannot be asked for. No
 * string of Node's is longer than the default.
 */
const MAX_BYTES = `
local function fits(bytes)
  return type(redis.pcall('GETBIT', KEYS[1], string.format('%.0f', bytes * 8 - 1))) == 'number'
end
local low, high = 1, 2 ^ 29
if fits(high) or not fits(low) then return high end
while high - low > 1 do
  local middle = math.floor((low + high) / 2)
  if fits(middle) then low = middle else high = middle end
end
return low`;

/** A whole command must fit in this, which leaves room for what goes with its largest value. */
const COMMAND_LIMIT = 'client-query-buffer-limit';
const COMMAND_MARGIN = 2 ** 16;

export async function openRedis({ settings, peers, given, scope }: Opening): Promise<Session> {
  const target = redisTarget(settings.url, given);
  const { bullmq, require } = peers.load('ioredis');
  const clients = new RedisClients(require('ioredis') as IoRedis, scope);
  const connection = await connectRedis(clients, target, scope);
  // The jobs of one tick may be on several shards.
  if (!connection.isCluster) finishInBulk(connection as Redis);
  const prefix = escapeName(settings.prefix);
  const nameOf = (name: string): string => redisQueue(name, connection.isCluster);
  const run = scriptsOn(connection);
  const queues = new Map<QueueSpec, IQueueBackend>();
  let relay: IRelayBackend | undefined;
  let commandLimit: Promise<number> | undefined;
  // Each of BullMQ's backends listens to it.
  connection.setMaxListeners(0);

  const raw = (name: string): RawRedis => {
    const keys = new bullmq.QueueKeys(prefix).toKey(nameOf(name), '');
    const lua: RawRedis['lua'] = (script, args = []) => run(script, [keys, ...args]);
    return { server: 'redis', client: connection, prefix: keys, lua };
  };
  const queue = (spec: QueueSpec): IQueueBackend => {
    let backend = queues.get(spec);
    if (backend) return backend;
    const options = { connection, prefix, ...spec.worker };
    backend = bullmq.createRedisBackend(nameOf(spec.name), options, {
      withBlockingConnection: spec.worker !== undefined,
    });
    queues.set(spec, backend.on('error', ignore));
    return backend;
  };

  return {
    queue,
    raw,
    relay: () =>
      (relay ??= new bullmq.RedisRelayBackend({
        connection,
        prefix,
        namespace: digest(settings.prefix),
      }).on('error', ignore)),
    async addJobs(spec, entries) {
      if (entries.length > 1 && entries.every(isPlain)) return addByLua(raw(spec.name), entries);
      // Not by BullMQ's pipeline, in which a value that is too large could not be held back.
      const backend = queue(spec);
      await Promise.all(entries.map(({ job, jobId }) => backend.addJob(job, jobId)));
    },
    removeUntried: (spec, ids) => removeUntried(raw(spec.name), ids),
    async time() {
      const [seconds, micros] = await connection.time();
      return Number(seconds) * 1000 + Number(micros) / 1000;
    },
    async maxBytes() {
      // Asked once, as managed servers refuse it.
      commandLimit ??= connection.config('GET', COMMAND_LIMIT).then(
        (reply) => Number(reply[1]) - COMMAND_MARGIN || Infinity,
        () => Infinity,
      );
      const limits = await Promise.all([raw('limit').lua<number>(MAX_BYTES), commandLimit]);
      return (clients.maxBytes = Math.min(...limits));
    },
  };
}

/** Runs scripts by their digests, each with one key. */
function scriptsOn(client: Redis | Cluster): (script: string, args: unknown[]) => Promise<never> {
  const commands = client as unknown as Record<string, (args: unknown[]) => Promise<never>>;
  const names = new Map<string, string>();
  return (lua, args) => {
    let name = names.get(lua);
    if (name === undefined) {
      names.set(lua, (name = `poolgen${names.size}`));
      client.defineCommand(name, { numberOfKeys: 1, lua });
    }
    return commands[name]!(args);
  };
}
