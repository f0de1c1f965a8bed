import type { IQueueBackend, IRelayBackend } from 'bullmq';
import type { Redis } from 'ioredis';
import { digest, escapeName } from '../format.js';
import { runScriptsInBulk } from './bulk-scripts.js';
import { loadPeers } from './peers.js';
import { ignore, type Driver, type QueueSpec } from './session.js';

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
