// Checked as they happen: no work is timed out that was in time, and no worker dies without a
// cause of its own.
import { describe } from './story.js';
import { world } from './world.js';

/** Stretches too short to be reported, and the time that events themselves take. */
const SLACK_MS = 6;
const EVICTION_MS = 500;

/** The time since then that counts against an instance. */
function ownTime({ thread, declaration }, seat, since, until = world.now) {
  return (
    until - since - (declaration.kind === 'factory' ? thread.takenFrom(seat, since, until) : 0)
  );
}

export function interrupting(story, host, job, reason) {
  const attempt = job.extra.review?.state === 'sent' ? undefined : attemptOf(story, host, job);
  const isOverrun = job.plan.settings.overrun !== undefined && reason?.code === 'POOLGEN_TIMEOUT';
  const graceMs = isOverrun ? 0 : job.plan.settings.grace;
  host.interruptions.push({ attempt, seat: job.seat, at: world.now, graceMs, reason });
  story.log(`${attempt ?? `a job on ${host}`} is interrupted: ${describe(reason)}`);
  if (attempt === undefined) return;
  attempt.interruption ??= { reason, at: world.now };
  if (reason?.code !== 'POOLGEN_TIMEOUT') return;
  const ranMs = ownTime(host, job.seat, attempt.from, attempt.to);
  if (ranMs >= attempt.limitMs - SLACK_MS) return;
  story.violate(
    `${attempt} timed out after ${ranMs.toFixed(0)} of ${attempt.limitMs} ms`,
    ...attempt.calls,
    host,
  );
}

function attemptOf(story, host, job) {
  const isIt = ({ jobId, number, instance }) =>
    jobId.endsWith(`-${job.serial}`) &&
    number === job.attempt &&
    instance.declaration === host.declaration;
  return story.attempts.findLast(isIt);
}

export function evicting(story, host, seat) {
  if (host.evictions.has(seat)) return;
  host.evictions.set(seat, world.now);
  story.disturb(host.declaration, `${host.seats.get(seat).name} is killed`);
  if (!host.thread.isAlive || isAbandoned(host.declaration)) return;
  if (hasOutlastedGrace(host, seat) || hasOutlastedHook(story, host, seat)) return;
  story.violate(`${host.seats.get(seat).name} was killed without a cause of its own`, host);
}

export function terminating(story, host, gently) {
  host.endedAt ??= world.now;
  // An `onInit` has run past the endpoint's `connectTimeout`, which is checked at the end.
  const isInInit = ({ instance, to }) => instance.host === host && to === undefined;
  if (gently && story.hooks.some(isInInit)) story.disturb(host.declaration);
  const spared = [...host.host.seats.keys()].filter((seat) => !host.evictions.has(seat));
  if (gently || spared.length === 0 || !host.thread.isAlive) return;
  story.disturb(host.declaration, `${host} is killed`);
  const blocks = host.thread.blocks.filter(({ to = Infinity }) => to > world.now - EVICTION_MS);
  const isValid = ({ seat, from }) =>
    !host.evictions.has(seat) && isAtWork(story, host, seat, from);
  if (blocks.some((block) => block.seat !== undefined && !isValid(block))) return;
  story.violate(`${host} was killed, though nothing but valid work held it`, host);
}

function isAtWork(story, host, seat, since) {
  const isThere = ({ instance, from, to }) =>
    instance.host === host && instance.seat === seat && from <= since && to === undefined;
  return story.attempts.some(isThere);
}

function isAbandoned({ stops }) {
  return stops.some(
    ({ from, to = Infinity, timeout }) => from + timeout <= world.now && world.now <= to,
  );
}

function hasOutlastedGrace(host, seat) {
  return host.interruptions.some(({ attempt, at, graceMs, ...interruption }) => {
    const ranOnMs = ownTime(host, seat, at, Math.max(attempt?.to ?? world.now, at));
    return interruption.seat === seat && ranOnMs >= graceMs - SLACK_MS;
  });
}

/** An instance that is still starting when it is told to leave has the same time as `onStop`. */
function hasOutlastedHook(story, host, seat) {
  const { instance, at, askedAt } = host.seats.get(seat);
  const hook = story.hooks.findLast((each) => each.instance === instance);
  const since = askedAt ?? at;
  const until = hook?.to >= since ? hook.to : world.now;
  const { shutdown = 5000 } = host.declaration.options.supervisor ?? {};
  return ownTime(host, seat, since, until) >= shutdown - SLACK_MS;
}
