import type { IQueueBackend, IRelayBackend } from 'bullmq';
import type { Redis } from 'ioredis';
import { digest, escapeName } from '../format.js';
import { runScriptsInBulk } from './bulk-scripts.js';
import { loadPeers } from './peers.js';
import { ignore, type Driver, type QueueSpec } from './session.js';

/** A job's hash counts its attempts in `atm`, and the nodes that it has outlived in `stc`. */
const REMOVE_UNTRIED = `
local prefix, removed = KEYS[1], {}
for _, id in ipairs(ARGV) do
  local counts = redis.call('HMGET', prefix .. id, 'atm', 'stc')
  if (tonumber(counts[1]) or 0) + (tonumber(counts[2]) or 0) == 0 and (
    redis.call('ZREM', prefix .. 'prioritized', id) == 1 or
    redis.call('ZREM', prefix .. 'delayed', id) == 1 or
    redis.call('LREM', prefix .. 'wait', 1, id) == 1
  ) then
    redis.call('DEL', prefix .. id, prefix .. id .. ':logs')
    removed[#removed + 1] = id
  end
end
return removed`;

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
      removeUntried(spec, ids) {
        const keyPrefix = this.queue(spec).toKey('');
        return connection.eval(REMOVE_UNTRIED, 1, keyPrefix, ...ids) as Promise<string[]>;
      },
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
