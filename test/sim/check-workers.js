// Checked at the end: what workers were given, how they ended, and that nothing is left.
import { getEventListeners } from 'node:events';
import { referenced } from './platform.js';

export function checkWorkers(story) {
  for (const instance of story.instances) checkInstance(story, instance);
  for (const declaration of story.declarations) {
    checkKeyOrder(story, declaration);
    checkHibernation(story, declaration);
    checkConnectTimeouts(story, declaration);
  }
  for (const operation of story.operations) checkOperation(story, operation);
  for (const lease of story.calls.filter(({ form }) => form === 'lease')) checkLease(story, lease);
}

export function checkNothingIsLeft(story) {
  for (const host of story.hosts) {
    if (host.host.state !== 'ended') story.violate(`${host} outlived its app`, host);
  }
  for (const [name, stats] of Object.entries(story.app.stats())) {
    if (stats.submitted === stats.completed + stats.failed && stats.running === 0) continue;
    story.violate(
      `the counts of ${name} do not add up: ${JSON.stringify(stats).slice(0, 170)}`,
      name,
    );
  }
  for (const call of story.calls) {
    if (!call.controller || call.thread.die) continue;
    if (getEventListeners(call.controller.signal, 'abort').length === 0) continue;
    story.violate(`${call} still listens to its signal`, call);
  }
  if (referenced.size > 0) story.violate('something still keeps the process alive');
}

const wasKilled = ({ host, seat }) =>
  host.evictions.has(seat) ||
  host.declaration.events.some(({ type }) => type === 'crash') ||
  host.declaration.disturbances.length > host.declaration.stops.length;

function checkInstance(story, instance) {
  const fail = (text) => story.violate(`${instance} ${text}`, instance.host);
  const { concurrency } = instance.declaration.options;
  const attempts = story.attempts.filter((attempt) => attempt.instance === instance);
  const [init, ...hooks] = story.hooks.filter((hook) => hook.instance === instance);
  let running = [];
  for (const attempt of attempts) {
    running = [...running.filter(({ to = Infinity }) => to > attempt.from), attempt];
    if (running.length > concurrency) fail(`ran ${running.join(', ')} at once`);
    if (!(init.to <= attempt.from)) fail(`started ${attempt} before its onInit had ended`);
  }
  const stop = hooks.find(({ kind }) => kind === 'stop');
  const unfinished = stop && attempts.find(({ to = Infinity }) => to > stop.from);
  if (unfinished) fail(`ran onStop before ${unfinished} had ended`);
  if (hooks.filter(({ kind }) => kind === 'stop').length > 1) fail('ran onStop twice');
  if (!stop && !wasKilled(instance)) fail('never ran onStop');
}

/** Calls with one key and priority run one at a time, in call order. */
function checkKeyOrder(story, declaration) {
  if (declaration.kind !== 'pool' || declaration.options.mode === 'router') return;
  const latest = new Map();
  for (const call of story.calls) {
    const { target, options, parent, attempts, lease } = call;
    if (target !== declaration || options?.key === undefined || attempts.length === 0) continue;
    if (parent !== undefined || options.delay !== undefined || lease) continue;
    const key = `${options.key} ${options.priority}`;
    const before = latest.get(key)?.attempts.at(-1);
    latest.set(key, call);
    if (before === undefined) continue;
    const { thread, host, seat } = before.instance;
    const endedAt = Math.min(
      before.to ?? Infinity,
      thread.diedAt ?? Infinity,
      host.evictions.get(seat) ?? Infinity,
    );
    if (attempts[0].from < endedAt)
      story.violate(`${call} did not wait for ${before}`, call, ...before.calls);
  }
}

/** Unless something else happens to it, a worker that has hibernated wakes with its state. */
function checkHibernation(story, { name, events, disturbances }) {
  const asleep = new Map();
  for (const { type, worker, endpoint, at } of events) {
    const slot = `${endpoint} ${worker}`;
    if (type === 'hibernate') asleep.set(slot, at);
    if (type === 'wake') asleep.delete(slot);
    if (['restart', 'crash', 'gaveUp', 'endpointDown'].includes(type)) asleep.clear();
    if (type !== 'ready' || !asleep.delete(slot)) continue;
    const hasReason =
      disturbances.some((when) => when <= at) ||
      story.declarations.some((other) => other.events.some((event) => event.type === 'crash'));
    if (!hasReason)
      story.violate(`worker ${worker} of ${name} lost its state in hibernation`, name);
  }
}

function checkConnectTimeouts(story, { name, events, options }) {
  const isTimeout = ({ type, error }) =>
    type === 'endpointDown' && error.cause?.code === 'POOLGEN_TIMEOUT';
  const isSlow = ({ instance, from, to = Infinity }) =>
    instance.declaration.name === name && to - from > options.endpoints.connectTimeout - 100;
  if (!events.some(isTimeout) || story.hooks.some(isSlow)) return;
  story.violate(`an endpoint of ${name} timed out, though it had connected`, name);
}

function checkOperation(story, { text, from, to, error, restarts, targets, timeout }) {
  if (error && !error.code?.startsWith('POOLGEN'))
    story.violate(`${text} threw ${error.stack}`, text);
  for (const instance of story.instances) {
    const { declaration, host, seat, thread } = instance;
    if (!(restarts ?? targets)?.includes(declaration) || instance.at >= from || error) continue;
    const hasFailed = story.hooks.some(
      (hook) => hook.instance === instance && hook.kind === 'init' && hook.hasFailed,
    );
    const endedAt = Math.min(
      ...[instance.stop?.at, thread.diedAt, host.endedAt, host.evictions.get(seat)].filter(Boolean),
    );
    if (endedAt > to && !hasFailed)
      story.violate(`${instance} outlived ${text}`, instance.host, text);
  }
  if (targets === undefined || timeout !== Infinity) return;
  checkStopOrder(story, { text, from, to, targets });
}

/** `onStop` runs from the last declaration to the first. */
function checkStopOrder(story, { text, from, to, targets }) {
  const isAlone = targets.every(
    ({ stops, events }) =>
      stops.filter((stop) => stop.from <= to).length === 1 &&
      !events.some(({ type }) => type === 'gaveUp'),
  );
  if (!isAlone || story.calls.some(({ keepsLease }) => keepsLease)) return;
  const order = story.hooks
    .filter(
      ({ kind, instance, from: at }) =>
        kind === 'stop' && instance.stop.reason === 'stop' && at > from && at < to,
    )
    .map(({ instance }) => instance.declaration)
    .filter((declaration) => targets.includes(declaration) && !declaration.hasLostMembers)
    .map(({ index }) => index);
  if (order.some((index, at) => index > order[at - 1]))
    story.violate(`${text} stopped ${order}`, text);
}

/** Between two calls of a lease, its worker starts nobody else's. */
function checkLease(story, lease) {
  const own = story.attempts.filter(({ calls }) => calls[0].lease === lease);
  if (own.length < 2) return;
  const between = story.attempts.slice(own[0].id, own.at(-1).id);
  const foreign = between.find(
    (attempt) => attempt.instance === own[0].instance && !own.includes(attempt),
  );
  if (foreign) story.violate(`${foreign} ran on the worker of ${lease}`, lease, ...foreign.calls);
  if (own.some(({ instance }) => instance !== own[0].instance))
    story.violate(`${lease} changed workers`, lease);
}
