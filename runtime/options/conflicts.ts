import { groupFlags, isThreadFlag, parseNodeOptions } from '../base/flags.js';
import { isPlainObject, type OptionPath, type OptionProblem, type OptionValues } from './check.js';
import { kindFields, type Fields, type Kind } from './schema.js';

/**
 * Finds what is wrong only once all levels are merged: options that contradict each other, and
 * required keys that no level gave. A value that is still an unread variable conflicts with nothing.
 */
export function findConflicts(kind: Kind, options: OptionValues): OptionProblem[] {
  const problems: OptionProblem[] = [];
  const refuse = (message: string, ...path: string[]): void => {
    problems.push({ path, at: 'key', message });
  };
  const section = (name: string): OptionValues | undefined =>
    isPlainObject(options[name]) ? options[name] : undefined;

  findMissing(kindFields[kind], options, [], problems);

  problems.push(...sizeConflicts(options));

  const isolation = options.isolation ?? kindFields[kind].isolation?.default;
  // Only an app-wide `createApp({ isolation })` may move a heap limit onto the app's own thread.
  if (isolation === 'inline') {
    const needsOwnHeap = 'needs isolation: thread or process, since inline workers share the app';
    for (const key of ['maxHeapMb', 'stackMb', 'env', 'execArgv', 'hosts']) {
      if (key in options) refuse(needsOwnHeap, key);
    }
    if (kind !== 'factory' && section('recycleAfter')?.heapMb) {
      refuse(needsOwnHeap, 'recycleAfter', 'heapMb');
    }
  }

  if ('cwd' in options && (isolation === 'inline' || isolation === 'thread')) {
    refuse("needs isolation: process, since threads share the app's folder", 'cwd');
  }
  if (isolation === 'thread') {
    const refused = 'has a flag that Node refuses for a thread. Use isolation: process';
    const words = (options.execArgv ?? []) as unknown[];
    if (words.every((word) => typeof word === 'string') && !groupFlags(words).every(isThreadFlag)) {
      refuse(refused, 'execArgv');
    }
    const text = section('env')?.NODE_OPTIONS;
    if (typeof text === 'string' && !parseNodeOptions(text).every(isThreadFlag)) {
      refuse(refused, 'env', 'NODE_OPTIONS');
    }
  }

  if (kind === 'factory' && section('recycleAfter')?.heapMb) {
    refuse('cannot be set on a factory, since its members share a heap', 'recycleAfter', 'heapMb');
  }

  const endpoints = section('endpoints');
  if (endpoints) {
    if (!endpoints.list && !endpoints.discover) refuse('needs list or discover', 'endpoints');
    if (typeof options.mode === 'string' && options.mode !== 'available') {
      refuse('cannot be set with endpoints. Use endpoints.balance', 'mode');
    }
  }

  if (options.pack === true) {
    if (!('distributed' in options)) refuse('needs distributed', 'pack');
    if (options.rateLimit) refuse('cannot be set with rateLimit, which counts jobs', 'pack');
  }

  if (options.distributed === true) {
    const local = 'cannot be set with distributed: true, since any node may take any job';
    if (kind !== 'factory') {
      const { mode } = options;
      if (typeof mode === 'string' && mode !== 'available' && mode !== 'hash')
        refuse(local, 'mode');
      if (section('queue')?.order === 'lifo') refuse(local, 'queue', 'order');
    }
    if (section('queue')?.max === 0)
      refuse('must be above 0 with distributed: true', 'queue', 'max');
    if (kind === 'batcher' && options.rateLimit) {
      refuse(
        'cannot be set on a distributed batcher, as each node makes its own batches',
        'rateLimit',
      );
    }
  }

  // Its members behave the same with no engine, so these hold whatever a variable says.
  if (kind === 'factory' && options.distributed) {
    const since = (why: string): string => `cannot be set on a distributed factory, since ${why}`;
    const inTurn = since('a member runs its calls one at a time, in order');
    const noGroups = since('its members are in no group');
    if (Number(options.concurrency) > 1) refuse(inTurn, 'concurrency');
    if (section('queue')?.order === 'lifo') refuse(inTurn, 'queue', 'order');
    if ('mode' in options) refuse(noGroups, 'mode');
    const strategy = section('supervisor')?.strategy;
    if (strategy === 'one-for-all' || strategy === 'rest-for-one') {
      refuse(noGroups, 'supervisor', 'strategy');
    }
    for (const [method, job] of Object.entries(section('jobs') ?? {})) {
      if (!isPlainObject(job) || !('key' in job)) continue;
      refuse(since('for(key) names the member'), 'jobs', method, 'key');
    }
  }

  if (section('rateLimit')?.perKey && kind !== 'pool' && kind !== 'factory') {
    refuse(`cannot be set on a ${kind}, whose jobs have no keys. Remove it`, 'rateLimit', 'perKey');
  }

  for (const [method, job] of Object.entries(section('jobs') ?? {})) {
    if (!isPlainObject(job)) continue;
    if ('cron' in job && 'every' in job) refuse('cannot be set with cron', 'jobs', method, 'every');
    if (job.overrun && !section('overrun')?.after && !(job.overrun as OptionValues).after) {
      refuse('needs after', 'jobs', method, 'overrun');
    }
  }
  return problems;
}

export function sizeConflicts({ size }: OptionValues): OptionProblem[] {
  const isCrossed = isPlainObject(size) && Number(size.min) > Number(size.max);
  return isCrossed
    ? [{ path: ['size', 'min'], at: 'key', message: 'must not be above size.max' }]
    : [];
}

function findMissing(
  fields: Fields,
  values: OptionValues,
  path: OptionPath,
  problems: OptionProblem[],
): void {
  for (const [name, spec] of Object.entries(fields)) {
    const value = values[name];
    if (spec.required && value === undefined) {
      problems.push({ path, at: 'key', message: `needs ${name}` });
    } else if (spec.type === 'object' && isPlainObject(value)) {
      findMissing(spec.fields, value, [...path, name], problems);
    }
  }
}
