import { kindFields } from '../runtime/options/schema.js';
import { classesOf, type Child, type Layout } from './layout.js';
import type { Value } from './model.js';
import type { Scope } from './scope.js';

const THREAD_OPTIONS = ['maxHeapMb', 'stackMb', 'env', 'execArgv'];

/** The members of a tree that name optional parts of the runtime. A bundle holds no others. */
export function renderParts(layout: Layout, scope: Scope): string[] {
  const { nests, errors, children, workers } = layout;
  const hasStreams = workers
    .flatMap(classesOf)
    .some(({ worker }) => worker.jobs.some((job) => job.stream));
  const parts: [member: string, exported: string, isNeeded: boolean][] = [
    ['launch', layout.bundle ? 'launchBundle' : 'launchFiles', true],
    ['nesting', 'nesting', nests],
    ['conflicts', 'lateConflicts', children.some(({ options }) => isJudgedLate(options))],
    ['streams', 'JobStream', hasStreams],
    ['routers', 'routers', declares(layout, 'mode')],
    ['rateLimits', 'RateLimit', declares(layout, 'rateLimit')],
    ['keyLimits', 'KeyLimits', declares(layout, 'rateLimit', 'perKey')],
    ['overruns', 'watchOverrun', children.some(({ options }) => mentions(options, 'overrun'))],
    ['errorClasses', 'errorClasses', errors.length > 0],
  ];
  const named = parts
    .filter(([, , isNeeded]) => isNeeded)
    .map(([member, exported]) => {
      const local = scope.runtimeValue(exported);
      return local === member ? member : `${member}: ${local}`;
    });
  return [`hosts: ${renderHosts(layout, scope)}`, ...named];
}

/** Whether its workers can be on the app's own thread without an override. */
export function mayRunInline(child: Child): boolean {
  return (declaredIsolation(child) ?? 'inline') === 'inline';
}

function renderHosts(layout: Layout, scope: Scope): string {
  const isolations = [...new Set(layout.children.map(declaredIsolation))].sort();
  if (isolations.includes(undefined)) return scope.runtimeValue('allHosts');
  const isPlain = !THREAD_OPTIONS.some((option) => declares(layout, option));
  const hosts = isolations.map((name) => {
    const host = name === 'thread' && isPlain ? 'plainThreadHost' : `${name}Host`;
    return `${name}: ${scope.runtimeValue(host)}`;
  });
  return hosts.length === 0 ? '{}' : `{ ${hosts.join(', ')} }`;
}

/** Absent when a variable decides. */
function declaredIsolation({ kind, options }: Child): string | undefined {
  const isolation =
    entryOf(options, 'isolation') ?? kindFields[kind].isolation?.default ?? 'inline';
  return typeof isolation === 'string' ? isolation : undefined;
}

/** Whether any declaration gives this option a value, or a variable. */
function declares({ children }: Layout, ...path: string[]): boolean {
  return children.some(({ options }) => path.reduce<Value | undefined>(entryOf, options));
}

/** Whether it is a key at any depth, as a job's own options are. */
function mentions(value: Value, name: string): boolean {
  return entriesOf(value).some(([key, item]) => key === name || mentions(item, name));
}

function entriesOf(value: Value | undefined): readonly (readonly [string, Value])[] {
  return typeof value === 'object' && value && 'entries' in value ? value.entries : [];
}

function entryOf(value: Value | undefined, name: string): Value | undefined {
  return entriesOf(value).find(([key]) => key === name)?.[1];
}

/** Variables are read as the app starts, and which flags a thread takes is up to its Node. */
function isJudgedLate(value: Value): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if ('items' in value) return value.items.some(isJudgedLate);
  if (!('entries' in value)) return 'env' in value;
  return value.entries.some(
    ([key, item]) => key === 'execArgv' || key === 'NODE_OPTIONS' || isJudgedLate(item),
  );
}
