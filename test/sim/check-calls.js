// Checked at the end: each call has the outcome that its attempts earned, or an error that it had
// reason for.
import { describe } from './story.js';
import { STREAM_LENGTH } from './subject.js';

export function checkCalls(story) {
  for (const call of story.calls) {
    const fail = (text) =>
      story.violate(`${call} ${text}`, call, ...call.attempts.map(({ instance }) => instance.host));
    for (const attempts of jobsOf(call)) checkAttempts(attempts, fail);
    if (call.outcome !== undefined && call.thread.isAlive) checkOutcome(story, call, fail);
    if (call.items?.some((item, index) => item !== index)) fail(`read ${call.items}`);
    if (call.failures.length > 1) fail('failed twice');
  }
}

/** `$all` is one job for each worker. */
function jobsOf(call) {
  if (call.form !== 'all') return [call.attempts];
  const ids = new Set(call.attempts.map(({ jobId }) => jobId));
  return [...ids].map((id) => call.attempts.filter(({ jobId }) => jobId === id));
}

function checkAttempts(attempts, fail) {
  attempts.forEach((attempt, index) => {
    if (attempt.number !== index + 1) fail(`ran attempts ${attempts.map(({ number }) => number)}`);
    const before = attempts[index - 1];
    if (before === undefined) return;
    if (hasSucceeded(before)) fail(`ran again after ${before} had succeeded`);
    const { thread, declaration } = before.instance;
    const lingerMs = declaration.options.supervisor?.shutdown ?? 5000;
    const endedAt = Math.min(
      before.to ?? Infinity,
      thread.diedAt ?? Infinity,
      givenUpAt(before) + lingerMs,
    );
    if (attempt.from < endedAt) fail(`started ${attempt} beside ${before}`);
  });
}

function givenUpAt({ instance: { host, seat, declaration }, interruption }) {
  const abandonedAt = declaration.kind === 'tasker' ? interruption?.at : undefined;
  return host.evictions.get(seat) ?? abandonedAt ?? Infinity;
}

/** It returned, was not told to stop, and its worker lived to tell. */
function hasSucceeded(attempt) {
  const { outcome, to, interruption, instance } = attempt;
  const endedAt = Math.min(instance.thread.diedAt ?? Infinity, givenUpAt(attempt));
  return outcome === 'returned' && interruption === undefined && to < endedAt;
}

function checkOutcome(story, call, fail) {
  const { form, outcome, attempts } = call;
  const last = attempts.at(-1);
  const failure = 'error' in outcome ? outcome : call.failures[0];
  if (failure) return checkError(story, call, failure, fail);
  if (form === 'all') {
    for (const { status, reason } of outcome.value) {
      if (status === 'rejected') checkError(story, call, { error: reason, at: outcome.at }, fail);
    }
  } else if (form === 'call' && (outcome.value !== last?.id || last.outcome !== 'returned')) {
    fail('resolved to what its last attempt did not return');
  } else if (form === 'cast' && last?.outcome !== 'returned' && call.target.kind !== 'tasker') {
    fail('was accepted, and neither ran nor failed');
  } else if (form === 'stream' && call.leftAt === undefined && call.items.length < STREAM_LENGTH) {
    if (!hasLostItsCaller(call)) fail(`ended after ${call.items.length} items`);
  }
}

function checkError(story, call, { error, at }, fail) {
  const hasReason = REASONS[describe(error)];
  const cause = call.target.events.some(
    (event) => event.type === 'gaveUp' && event.error.message === error?.message,
  );
  if (cause || hasReason?.(call, { story, error, at })) return;
  fail(`was rejected for no reason: ${error?.message ?? error}`);
}

/** The attempts whose failure can be this call's. */
function attemptsBehind(call, story) {
  if (call.form === 'map')
    return story.calls.slice(call.id + 1, call.id + 7).flatMap((it) => it.attempts);
  return call.form === 'all' ? call.attempts : call.attempts.slice(-1);
}

function hasLostItsCaller({ parent }) {
  const { host, seat, stop } = parent?.instance ?? {};
  return (
    host !== undefined &&
    (host.evictions.has(seat) || host.endedAt !== undefined || stop !== undefined)
  );
}

const wasDisturbed = ({ target }, at) =>
  target.disturbances.some((when) => when <= at) ||
  target.events.some(({ type }) => type === 'crash');

/** Workers can be gone for good, or the one that the call was pinned to. */
const mayLackWorker = (call, at) => {
  const { kind, options } = call.target;
  const mayBeRemoved = ['transient', 'temporary'].includes(options.supervisor?.restart);
  return (
    wasDisturbed(call, at) &&
    (mayBeRemoved ||
      kind === 'factory' ||
      call.lease ||
      call.form === 'all' ||
      call.form === 'lease')
  );
};

const hasStopped = ({ target }, at) => target.stops.some(({ from }) => from <= at);

const REASONS = {
  planned: (call, { story }) =>
    attemptsBehind(call, story).some(({ outcome }) => outcome === 'threw'),
  aborted: (call) => (call.abortedAt ?? call.lease?.abortedAt) !== undefined,
  DEADLINE(call, { at }) {
    const deadlineAt = Math.min(call.deadlineAt ?? Infinity, call.lease?.deadlineAt ?? Infinity);
    const last = call.attempts.at(-1);
    const wasInTime =
      call.form !== 'all' &&
      last?.outcome === 'returned' &&
      last.to < deadlineAt &&
      last.to - last.from < last.limitMs;
    return at >= deadlineAt && (!wasInTime || call.lease || givenUpAt(last) < last.to);
  },
  TIMEOUT: (call, { story }) =>
    attemptsBehind(call, story).some(
      ({ interruption }) => interruption?.reason?.code === 'POOLGEN_TIMEOUT',
    ),
  WORKER_CRASHED(call, { story, error, at }) {
    if (!error.message.includes(', running ')) return mayLackWorker(call, at);
    return attemptsBehind(call, story).some((attempt) => !hasSucceeded(attempt));
  },
  START_FAILED: (call, { at }) => mayLackWorker(call, at),
  NO_ENDPOINT: (call, { at }) => call.target.kind === 'endpoints' && wasDisturbed(call, at + 1),
  QUEUE_FULL(call, { story, at }) {
    const { target } = call;
    const { max, whenFull } = target.options.queue ?? {};
    if (call.form === 'map' || (max > 0 && whenFull !== 'reject')) return false;
    return (
      call.options?.delay ||
      target.hasPaused ||
      wasDisturbed(call, at) ||
      hasCompany(story, call, at)
    );
  },
  NO_WORKER_FREE(call, { story, error }) {
    if (error.message.startsWith('Every worker'))
      return call.target.options.mode === 'next-available';
    if (error.message.startsWith('The group')) return true;
    return call.parent !== undefined && !story.conditions.isLayered;
  },
  STOPPED(call, { story, error, at }) {
    // A key outlives its members, so its calls go to the next one.
    if (call.member && error.message.startsWith('Member')) return hasStopped(call, at);
    if (/^(Worker|Member|The member|This)|no worker left/.test(error.message)) {
      return (
        mayLackWorker(call, at) ||
        call.target.disturbances.length > 0 ||
        hasLostItsCaller(call) ||
        call.lease
      );
    }
    return call.target.stops.some((stop) => stop.from <= at && mayRefuse(stop, call, at, story));
  },
};

/** Whether another call could have had the worker. One that is still delayed could not. */
function hasCompany(story, call, at) {
  return (
    story.calls.some((other) => {
      const isDue = other.at + (other.options?.delay ?? 0) <= at;
      const isOver =
        other.outcome?.at < call.at &&
        other.form === 'call' &&
        other.attempts.every(({ to }) => to < call.at - 30);
      return other !== call && other.target === call.target && isDue && !isOver;
    }) || call.target.kind === 'scheduler'
  );
}

/** A graceful stop finishes what it has accepted, and serves the calls that this work makes. */
function mayRefuse(stop, call, at) {
  if (at >= stop.from + stop.timeout) return true;
  const { parent, target } = call;
  if (parent === undefined) {
    const isLate = call.at >= stop.from || call.form === 'map';
    return isLate || target.options.queue !== undefined;
  }
  // Work that was given up, hooks, and workers that are not stopping come too late at some point.
  const isAccepted =
    parent.calls &&
    !(parent.to <= at) &&
    givenUpAt(parent) > at &&
    !(parent.instance.thread.diedAt <= at);
  return (
    !isAccepted || !stop.targets.includes(parent.instance.declaration) || target.stops.length > 1
  );
}
