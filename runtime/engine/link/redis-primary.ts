// Finds the server to write to: alone, through Sentinel, or in a Cluster.

import type { Cluster, ClusterNode, Redis } from 'ioredis';
import { Alarm } from '../../base/alarm.js';
import { diagnose, Mistake, USE_CLUSTER } from './diagnosis.js';
import { checkServer, type RedisClients } from './redis-clients.js';
import { redisTarget, type RedisTarget } from './redis-options.js';
import type { Scope } from './session.js';

const REDIS_PORT = 6379;
const SENTINEL_PORT = 26379;
/** After one Sentinel has answered, the time that the others get. */
const STRAGGLER_MS = 250;

interface Address {
  readonly host: string;
  readonly port: number;
}

/** What one Sentinel knows of the primary. */
interface View {
  readonly address: Address;
  readonly epoch: number;
  /** It is failing over, and has not promoted a replica yet. */
  readonly isChoosing: boolean;
}

export async function connectRedis(
  clients: RedisClients,
  { cluster, sentinels, ...target }: RedisTarget,
  scope: Scope,
): Promise<Redis | Cluster> {
  if (cluster) return connectCluster(clients, cluster, target);
  const views = sentinels?.map((address) => watchSentinel(clients, address, target, scope));
  const client = clients.standalone({ ...target, ...(views && (await primaryIn(views))) });
  await checkServer(client, 'standalone');
  return client;
}

async function connectCluster(
  clients: RedisClients,
  given: true | ClusterNode[],
  { host, port, ...target }: RedisTarget,
): Promise<Cluster> {
  if (given !== true && !(Array.isArray(given) && given.length > 0)) {
    throw new Mistake('engine.connection names no node of the Cluster', USE_CLUSTER);
  }
  const nodes = (given === true ? [{ host, port }] : given).map(addressOf);
  // A plain connection comes first, since ioredis's Cluster does not say why it cannot connect.
  const spares = nodes.map((node) => clients.spare({ ...target, ...node }));
  await firstOf(
    spares.map(({ client, failed }) => Promise.race([failed, checkServer(client, 'cluster')])),
  );
  for (const { client } of spares) client.disconnect();
  const cluster = clients.cluster(nodes, target);
  await cluster.ping();
  return cluster;
}

function addressOf(node: ClusterNode): Address {
  if (typeof node === 'number') return addressOf({ port: node });
  if (typeof node !== 'string')
    return { host: node.host ?? 'localhost', port: node.port ?? REDIS_PORT };
  const { host, port, password, tls } = redisTarget(
    node.includes('//') ? node : `redis://${node}`,
    {},
  );
  if (!password && !tls) return addressOf({ host, port });
  const remedy = 'Give only its address, and return password and tls beside cluster';
  throw new Mistake("a node's URL holds settings that all nodes need", remedy);
}

/**
 * Asks a Sentinel for the primary, and ends the session as soon as it picks another. ioredis would
 * stay with the old one for seconds, and what is written there in that time is lost.
 */
function watchSentinel(
  clients: RedisClients,
  { host = 'localhost', port = SENTINEL_PORT }: Partial<Address>,
  target: RedisTarget,
  scope: Scope,
): Promise<View> {
  const name = target.name!;
  const { client, failed } = clients.spare({
    host,
    port,
    family: target.family,
    username: target.sentinelUsername,
    password: target.sentinelPassword,
    tls: target.sentinelTLS ?? (target.enableTLSForSentinelMode ? undefined : target.tls),
  });
  client.on('message', (_: string, message: string) => {
    if (message.split(' ').includes(name)) scope.broke(new Error('its primary is being replaced'));
  });
  const read = async (): Promise<View> => {
    await checkServer(client, 'sentinel');
    const [reply, [ip, primaryPort]] = await Promise.all([
      client.call('SENTINEL', 'MASTER', name) as Promise<string[]>,
      client.call('SENTINEL', 'GET-MASTER-ADDR-BY-NAME', name).then((at) => (at ?? []) as string[]),
      client.subscribe('+selected-slave', '+switch-master'),
    ]);
    const field = (key: string): string =>
      reply[reply.findIndex((k, i) => k === key && i % 2 === 0) + 1]!;
    const at = `${ip}:${primaryPort}`;
    const { natMap } = target;
    const mapped = typeof natMap === 'function' ? natMap(at) : natMap?.[at];
    return {
      address: mapped ?? { host: ip!, port: Number(primaryPort) },
      epoch: Number(field('config-epoch')),
      isChoosing:
        field('flags').includes('failover_in_progress') && at === `${field('ip')}:${field('port')}`,
    };
  };
  return Promise.race([failed, read()]);
}

async function primaryIn(asked: Promise<View>[]): Promise<Address> {
  const views: View[] = [];
  const answers = asked.map((view) => view.then((each) => views.push(each)));
  await firstOf(answers);
  await Promise.race([
    Promise.allSettled(answers),
    new Promise<void>((resolve) => new Alarm(STRAGGLER_MS, resolve)),
  ]);
  if (views.some((view) => view.isChoosing)) throw new Error('its primary is being replaced');
  return views.sort((a, b) => b.epoch - a.epoch)[0]!.address;
}

/** If all fail, a server that has answered says more than one that could not be reached. */
async function firstOf(attempts: Promise<unknown>[]): Promise<void> {
  await Promise.any(attempts).catch(({ errors }: { errors: unknown[] }) => {
    throw errors.find(diagnose) ?? errors[0];
  });
}
