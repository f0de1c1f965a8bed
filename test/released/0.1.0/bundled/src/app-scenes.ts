// What each of the other kinds does, and the app as a whole.
import { createTasker } from 'poolgen';
import { OutOfStock } from './errors.js';
import * as shop from './generated/pools/index.js';
import { announced } from './outside.js';
import { codeOf } from './pool-scenes.js';

const { app, createApp } = shop;

export async function isolationsAndVariables() {
  const places = [shop.threads, shop.processes, shop.inlined].map(async (pool) => {
    const { label, pid, isMainThread } = await pool.whereabouts();
    return { label, size: pool.$size, ownProcess: pid !== process.pid, isMainThread };
  });
  return Promise.all(places);
}

export async function crashes() {
  const outcomes = [shop.threads, shop.processes].map(async (pool) => {
    const worker = pool.$worker(1);
    await worker.accumulate(7);
    return [await worker.exit().catch(codeOf), await worker.accumulate(0)];
  });
  return Promise.all(outcomes);
}

export async function customRouting() {
  await shop.routed.next();
  return shop.routed.$all.next();
}

export async function hibernation() {
  const asleep = new Promise((resolve) => app.on('hibernate', resolve));
  const before = await shop.sleepy.next();
  // An idle worker does not keep the process alive.
  const alive = setInterval(() => {}, 1000);
  await asleep;
  clearInterval(alive);
  return [before, await shop.sleepy.next()];
}

export async function endpoints() {
  const connected = await shop.replicas.$all.address();
  const states = shop.replicas.$stats().endpoints?.map(({ state }) => state);
  return { connected, states };
}

export async function batchers() {
  const outcomes = [shop.prices, shop.threadPrices].map(async (batcher) => {
    const pushes = ['tea', '', 'jam', 'oil'].map((item) => batcher.push(item).catch(String));
    await batcher.flush();
    return Promise.all(pushes);
  });
  return Promise.all(outcomes);
}

export async function factories() {
  const outcomes = [shop.rooms, shop.threadRooms].map(async (factory) => {
    const first = await factory.start('lobby', { title: 'First:' });
    await factory.start('lobby', { title: 'Second:' });
    await factory.get(first.$id)?.say('hi');
    const said = await factory.group('lobby').$all.say('bye');
    await factory.stopGroup('lobby');
    return { said, left: factory.count('lobby'), late: await first.say('hm').catch(codeOf) };
  });
  return Promise.all(outcomes);
}

export async function taskers() {
  const doubled = [];
  for await (const n of shop.chores.map([1, 2], (n) => 2 * n, { ordered: true })) doubled.push(n);
  return { doubled, own: await createTasker({ limit: 1 }).run(({ attempt }) => attempt) };
}

export async function callbacks() {
  const count = await shop.clerk.announce('open');
  const listedError = await shop.clerk.announce('').catch((error) => error instanceof OutOfStock);
  return { count, announced, listedError };
}

export function clientsOnAThread() {
  return shop.clerk.errands();
}

export async function clientsInAProcess() {
  const other = createApp({
    pools: { clerk: { isolation: 'process', callbacks: { announce: () => -1 } } },
  });
  const { clerk } = other.clients;
  const outcome = { errands: await clerk.errands(), replaced: await clerk.announce('shut') };
  await other.stop();
  return outcome;
}

export async function stop() {
  const accepted = shop.threads.add(20, 22);
  await app.stop();
  return [await accepted, await shop.threads.add(1).catch(codeOf)];
}
