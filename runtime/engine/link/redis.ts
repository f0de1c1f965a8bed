import type { IQueueBackend, IRelayBackend } from 'bullmq';
import type { Redis } from 'ioredis';
import { redisQueue } from '../bullmq/names.js';
import type { RawRedis } from '../bullmq/raw.js';
import { removeUntried } from '../bullmq/untried.js';
import { digest, escapeName } from '../format.js';
import { runScriptsInBulk } from './bulk-scripts.js';
import { loadPeers } from './peers.js';
import { ignore, type Driver, type QueueSpec } from './session.js';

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

export function redisDriver(places: readonly string[]): Driver {
  const [bullmq, Client] = loadPeers<typeof Redis>('ioredis', places);
  return (settings, onBroken) => {
    const prefix = escapeName(settings.prefix);
    const clients: Redis[] = [];
    const queues = new Map<QueueSpec, IQueueBackend>();
    let relay: IRelayBackend | undefined;

    const connect = (options?: { connectionName?: string }): Redis => {
      const client = new Client(settings.url, {
        ...options,
        retryStrategy: () => null,
        maxRetriesPerRequest: null,
        connectTimeout: 0,
        disconnectTimeout: 0,
      });
      clients.push(client);
      client.on('connect', () => client.stream.unref());
      client.on('error', onBroken).on('end', () => onBroken(new Error('the connection closed')));
      // BullMQ makes its blocking connections this way, and they must end with the session.
      client.duplicate = connect as Redis['duplicate'];
      return client;
    };
    const connection = connect();
    runScriptsInBulk(connection);

    const scripts = new Map<string, (args: unknown[]) => Promise<never>>();
    const raw = (name: string): RawRedis => {
      const keys = `${prefix}:${redisQueue(name, false)}:`;
      const lua: RawRedis['lua'] = (script, args = []) => {
        if (!scripts.has(script)) {
          const command = `poolgen${scripts.size}`;
          connection.defineCommand(command, { numberOfKeys: 1, lua: script });
          const commands = connection as unknown as Record<string, () => Promise<never>>;
          scripts.set(script, commands[command]!.bind(connection));
        }
        return scripts.get(script)!([keys, ...args]);
      };
      return { server: 'redis', client: connection, prefix: keys, lua };
    };

    return {
      async ready() {
        await connection.ping();
      },
      queue(spec) {
        let backend = queues.get(spec);
        if (backend) return backend;
        const options = { connection, prefix, ...spec.worker };
        backend = bullmq.createRedisBackend(escapeName(spec.name), options, {
          withBlockingConnection: spec.worker !== undefined,
        });
        // BullMQ would use a pipeline, whose commands are not made into one.
        const addJob = backend.addJob.bind(backend);
        backend.addJobs = (entries) =>
          Promise.all(entries.map(({ job, jobId }) => addJob(job, jobId)));
        queues.set(spec, backend.on('error', ignore));
        return backend;
      },
      raw,
      async addJobs(spec, entries) {
        await this.queue(spec).addJobs([...entries]);
      },
      removeUntried: (spec, ids) => removeUntried(raw(spec.name), ids),
      async time() {
        const [seconds, micros] = await connection.time();
        return Number(seconds) * 1000 + Number(micros) / 1000;
      },
      maxBytes: () => raw('').lua(MAX_BYTES),
      relay: () =>
        (relay ??= new bullmq.RedisRelayBackend({
          connection,
          prefix,
          namespace: digest(settings.prefix),
        }).on('error', ignore)),
      close: () => clients.forEach((client) => client.disconnect()),
    };
  };
}
