import { messageOf } from '../base/errors.js';
import { EnvText, LazyExport, type Variables } from './deferred.js';
import { parseDuration } from '../base/duration.js';
import type { Fields, Spec } from './schema.js';

export type OptionPath = readonly (string | number)[];
export type OptionValues = Record<string, unknown>;

export interface OptionProblem {
  /** With keys as the user spelled them. */
  readonly path: OptionPath;
  /** Whether the last key of the path is at fault, or its value. */
  readonly at: 'key' | 'value';
  readonly message: string;
  /** What would be right in its place, for a did-you-mean. */
  readonly choices?: readonly string[];
}

export interface CheckContext {
  report(problem: OptionProblem): void;
  /** Given when the app starts. At build time it is absent, and `EnvText` stays unread. */
  readonly variables?: Variables;
}

/** Keys and enum values ignore case and separators. */
export function foldName(name: string): string {
  return name.replace(/[-_\s]/g, '').toLowerCase();
}

export function isPlainObject(value: unknown): value is OptionValues {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/**
 * Returns the value in its one clean form: known keys in the schema's order and spelling,
 * durations as milliseconds, quoted numbers as numbers. What is wrong is reported and left out.
 * Defaults are not filled in, so that results can be merged.
 */
export function checkOption(
  spec: Spec,
  given: unknown,
  context: CheckContext,
  path: OptionPath = [],
): unknown {
  if (spec.type === 'data') return readData(given, context, path);
  // An empty YAML key says nothing.
  if (given === undefined || given === null) return undefined;
  if (given instanceof EnvText && !context.variables) return given;
  const value = given instanceof EnvText ? readData(given, context, path) : given;
  if (value === undefined) return undefined;
  // `${NAME:-}` leaves an option at its default.
  if (value === '' && given instanceof EnvText && spec.type !== 'text') return undefined;

  for (const option of alternatives(spec)) {
    const parsed = parse(option, value, context, path);
    if (parsed !== undefined) return parsed;
  }
  context.report({
    path,
    at: 'value',
    message: `must be ${describeSpec(spec)}, but ${show(given)}`,
    choices: alternatives(spec).flatMap((option) => (option.type === 'enum' ? option.values : [])),
  });
  return undefined;
}

function alternatives(spec: Spec): readonly Spec[] {
  return spec.type === 'either' ? spec.of : [spec];
}

function parse(spec: Spec, value: unknown, context: CheckContext, path: OptionPath): unknown {
  const text = typeof value === 'string' ? value.trim() : undefined;
  switch (spec.type) {
    case 'number': {
      if (spec.infinite && (value === Infinity || /^infinity$/i.test(text ?? ''))) return Infinity;
      const number = text !== undefined && /^[-+]?\d+(\.\d+)?$/.test(text) ? Number(text) : value;
      if (typeof number !== 'number' || !Number.isFinite(number)) return undefined;
      const fits = number >= spec.min && number <= (spec.max ?? Infinity);
      return fits && (!spec.whole || Number.isInteger(number)) ? number : undefined;
    }
    case 'duration': {
      const ms = parseDuration(value);
      return (spec.positive && ms === 0) || (spec.finite && ms === Infinity) ? undefined : ms;
    }
    case 'boolean':
      if (typeof value === 'boolean') return value;
      if (/^(true|yes|on|1)$/i.test(text ?? '')) return true;
      return /^(false|no|off|0)$/i.test(text ?? '') ? false : undefined;
    case 'text':
      return typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;
    case 'enum':
      return spec.values.find((known) => foldName(known) === foldName(text ?? ''));
    case 'reference':
      if (!context.variables) return /^[^#].*#.+$/.test(text ?? '') ? text : undefined;
      if (typeof value === 'function') return new LazyExport(() => Promise.resolve(value));
      return value instanceof LazyExport ? value : undefined;
    case 'list': {
      const items: unknown[] = Array.isArray(value) ? value : (text?.split(/\s*,\s*/) ?? []);
      if (!Array.isArray(value) && text === undefined) return undefined;
      return items
        .map((item, index) => checkOption(spec.of, item, context, [...path, index]))
        .filter((item) => item !== undefined);
    }
    case 'map':
      if (!isPlainObject(value)) return undefined;
      return Object.fromEntries(
        Object.entries(value)
          .map(([key, item]) => [key, checkOption(spec.of, item, context, [...path, key])] as const)
          .filter(([, item]) => item !== undefined),
      );
    case 'object':
      return isPlainObject(value) ? parseObject(spec.fields, value, context, path) : undefined;
    default:
      return undefined;
  }
}

function parseObject(
  fields: Fields,
  value: OptionValues,
  context: CheckContext,
  path: OptionPath,
): OptionValues {
  const names = Object.keys(fields);
  const spellings = new Map<string, string>();
  for (const key of Object.keys(value)) {
    const name = Object.hasOwn(fields, key)
      ? key
      : names.find((known) => foldName(known) === foldName(key));
    const place = { path: [...path, key], at: 'key' } as const;
    if (name === undefined) {
      context.report({ ...place, message: 'is not an option here', choices: names });
    } else if (spellings.has(name)) {
      context.report({ ...place, message: `repeats ${spellings.get(name)}` });
    } else {
      spellings.set(name, key);
    }
  }
  const result: OptionValues = {};
  for (const name of names) {
    const key = spellings.get(name);
    if (key === undefined) continue;
    const parsed = checkOption(fields[name]!, value[key], context, [...path, key]);
    if (parsed !== undefined) result[name] = parsed;
  }
  return result;
}

function readData(value: unknown, context: CheckContext, path: OptionPath): unknown {
  if (!context.variables || !EnvText.readAll) return value;
  return EnvText.readAll(value, context.variables, (inner, message) => {
    context.report({ path: [...path, ...inner], at: 'value', message });
  });
}

export function describeSpec(spec: Spec): string {
  switch (spec.type) {
    case 'number': {
      const range = spec.max ? `from ${spec.min} to ${spec.max}` : `of ${spec.min} or more`;
      return `a ${spec.whole ? 'whole ' : ''}number ${range}${spec.infinite ? ', or Infinity' : ''}`;
    }
    case 'duration':
      return `a duration ${spec.positive ? 'above 0 ' : ''}such as ${spec.finite ? '250ms or 5s' : '250ms, 5s or never'}`;
    case 'boolean':
      return 'true or false';
    case 'enum':
      return `one of ${spec.values.join(', ')}`;
    case 'reference':
      return 'a function, declared as ./path.ts#export';
    case 'list':
      return 'a list';
    case 'map':
      return 'an object of named entries';
    case 'object':
      return `an object of ${Object.keys(spec.fields).join(', ')}`;
    case 'either':
      return spec.of.map(describeSpec).join(', or ');
    default:
      return spec.type;
  }
}

function show(value: unknown): string {
  // A variable may hold a secret, so the message names it and keeps its value out.
  if (value instanceof EnvText) return `the value of ${value.template} is not`;
  if (typeof value === 'string') return `is ${JSON.stringify(value)}`;
  if (typeof value === 'function') return 'is a function';
  if (typeof value === 'object') return Array.isArray(value) ? 'is a list' : 'is an object';
  return `is ${messageOf(value)}`;
}
