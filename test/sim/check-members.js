// Checked at the end: what `for(key)` promises, and `rateLimit.perKey`.

export function checkNamedMembers(story) {
  const named = ({ member }) => member !== undefined;
  const lines = groupBy(story.instances.filter(named), (it) => it.declaration.name + it.member);
  for (const line of lines) checkSuccession(story, line);
  const calls = story.calls.filter((call) => named(call) && call.attempts.length > 0);
  for (const call of calls) {
    const stray = call.attempts.find(({ instance }) => instance.member !== call.member);
    if (stray) story.violate(`${stray} is for ${call.member}, but ran on ${stray.instance}`, call);
  }
  checkCallOrder(story, calls);
}

function groupBy(items, nameOf) {
  const groups = new Map();
  for (const item of items) groups.set(nameOf(item), [...(groups.get(nameOf(item)) ?? []), item]);
  return [...groups.values()];
}

/** A key has one instance at a time, which starts with what the last one saved, or else afresh. */
function checkSuccession(story, line) {
  let left;
  line.forEach((instance, index) => {
    const { wokeWith, saved, jobs, stop } = instance;
    const before = line[index - 1];
    const fail = (text) => story.violate(`${instance} ${text}`, instance.host, before?.host);
    if (before && instance.at < endOf(story, before)) fail(`started beside ${before}`);
    if (wokeWith !== undefined && wokeWith !== left) fail(`woke with ${wokeWith}, not ${left}`);
    const isOwedState = before?.stop?.reason === 'hibernate' && !mayHaveLostState(story, instance);
    if (wokeWith === undefined && isOwedState && jobs > 0) fail(`lost the state of ${before}`);
    // One that dies as it wakes leaves the state for the next.
    if (stop?.reason === 'stop' || stop?.reason === 'retire') left = undefined;
    else if (saved !== undefined || jobs > 0) left = saved;
  });
}

function mayHaveLostState({ declarations }, { declaration, at }) {
  const hasCrashed = ({ events }) => events.some(({ type }) => type === 'crash');
  return declaration.disturbances.some((when) => when <= at) || declarations.some(hasCrashed);
}

function endOf(story, instance) {
  const { host, seat, thread } = instance;
  const isLast = (hook) => hook.kind === 'stop' || (hook.kind === 'init' && hook.hasFailed);
  const hook = story.hooks.find((each) => each.instance === instance && isLast(each));
  const ends = [hook?.to, thread.diedAt, host.endedAt, host.evictions.get(seat)];
  return Math.min(...ends.filter((at) => at !== undefined));
}

/** One caller's calls to a key, at one priority, start in call order. A timer joins when it is due. */
function checkCallOrder(story, calls) {
  const isOrdered = ({ form, parent, target: { options: declared }, options }) => {
    // A generator's body begins a moment after its job, and a worker's stream a moment after its call.
    const isSeenLate = form === 'stream' && (declared.concurrency > 1 || parent !== undefined);
    return declared.queue?.order !== 'lifo' && options?.delay === undefined && !isSeenLate;
  };
  const lineOf = ({ target, member, parent, isCallback, options }) =>
    [target.name, member, parent?.id, parent, isCallback, options?.priority, options?.key].join();
  for (const line of groupBy(calls.filter(isOrdered), lineOf)) {
    line.forEach((call, index) => {
      const before = line[index - 1];
      // A member that drains runs the call that it waits for beside its last jobs, and no other.
      if (before?.attempts[0].id > call.attempts[0].id && !call.isExpedited) {
        story.violate(`${call} started before ${before}`, call, before, call.attempts[0].instance);
      }
    });
  }
}

/** No key has more than `max` starts in any window. */
export function checkKeyLimits(story) {
  for (const { kind, options, sends } of story.declarations) {
    if (!options.rateLimit?.perKey) continue;
    const keyOf = ({ call, seat }) => {
      const isHashed = options.mode === 'hash' && !call.isPinned && !call.member;
      const hasKey = kind === 'pool' || (isHashed && call.form !== 'all');
      return call.options?.key ?? (hasKey ? call.id : `${seat.classIndex} ${seat.id}`);
    };
    const starts = sends.filter(({ isVoid }) => !isVoid);
    for (const line of groupBy(starts, keyOf)) {
      const { max, per } = options.rateLimit;
      const early = line.find(({ at }, index) => at < line[index - max]?.at + per);
      if (early) story.violate(`${early.call} started over its key's limit`, early.call);
    }
  }
}
