import { PoolgenError } from '../base/errors.js';
import { checkOption, type OptionProblem, type OptionValues } from './check.js';
import type { LazyExport } from './deferred.js';
import { object, type Fields } from './schema.js';
import type * as Options from './types.js';

// Options as the runtime uses them: checked, with defaults filled in and durations in milliseconds.

export interface RetrySettings {
  readonly attempts: number;
  readonly backoff: number;
  readonly factor: number;
  readonly maxBackoff: number;
  readonly jitter: number;
  readonly on?: readonly string[];
}

export interface AttemptSettings {
  readonly retry: RetrySettings;
  readonly priority: Options.Priority;
  readonly timeout: number;
  readonly grace: number;
  readonly overrun?: { readonly after: number; readonly killAfter?: number };
}

export interface SupervisorSettings {
  readonly strategy: Options.Strategy;
  readonly restart: Options.RestartType;
  readonly maxRestarts: number;
  readonly within: number;
  readonly shutdown: number;
}

/** What every kind hands to the pool that it stands on. */
export interface WorkerSettings extends AttemptSettings {
  readonly isolation: Options.Isolation;
  readonly concurrency: number;
  readonly args?: unknown;
  readonly hibernateAfter: number;
  readonly recycleAfter: { readonly jobs?: number; readonly heapMb?: number };
  readonly maxHeapMb?: number;
  readonly stackMb?: number;
  readonly env?: Readonly<Record<string, string>>;
  readonly execArgv?: readonly string[];
  readonly cwd?: string;
  readonly callbacks?: Readonly<Record<string, LazyExport<(...args: unknown[]) => unknown>>>;
  readonly supervisor: SupervisorSettings;
  readonly limits: { readonly maxBytes: number; readonly maxDepth: number };
  /** Only what each job says itself, with no defaults. */
  readonly jobs?: Readonly<Record<string, OptionValues>>;
  readonly queue: {
    readonly max: number;
    readonly order: 'fifo' | 'lifo';
    readonly whenFull: 'wait' | 'reject';
  };
  readonly rateLimit?: { readonly max: number; readonly per: number; readonly perKey?: boolean };
  readonly group?: string;
  readonly mode?: Options.Mode | LazyExport<Options.Router>;
  readonly distributed?: boolean;
}

export interface SizeRange {
  readonly min?: number;
  readonly max?: number;
  readonly idleAfter?: number;
}

export interface PoolSettings extends WorkerSettings {
  readonly size?: number | SizeRange;
}

/** Checks options at run time, and throws one error that lists all that is wrong with them. */
export function checkNow(
  owner: string,
  fields: Fields,
  given: unknown,
  findMore?: (checked: OptionValues) => OptionProblem[],
): OptionValues {
  const problems: OptionProblem[] = [];
  const context = { report: (p: OptionProblem) => problems.push(p), variables: process.env };
  const checked = (checkOption(object(fields), given, context) ?? {}) as OptionValues;
  refuse(owner, problems.length > 0 ? problems : (findMore?.(checked) ?? []));
  return checked;
}

export function refuse(owner: string, problems: readonly OptionProblem[]): void {
  if (problems.length === 0) return;
  const causes = problems.map(({ path, at, message, choices }) => {
    const known = at === 'key' && choices ? ` (there are: ${choices.join(', ')})` : '';
    return `${path.join('.') || 'the value'} ${message}${known}`;
  });
  throw new PoolgenError('POOLGEN_BAD_CONFIG', `Bad options for ${owner}: ${causes.join('; ')}`);
}

/** A section that has a required key is a feature that stays off unless it is given. */
export function withDefaults(fields: Fields, values: OptionValues): OptionValues {
  const filled = { ...values };
  for (const [name, spec] of Object.entries(fields)) {
    const given = values[name];
    if (spec.type !== 'object') {
      if (given !== undefined || spec.default === undefined) continue;
      filled[name] = checkOption(spec, spec.default, { report: () => {} });
    } else if (given !== undefined || !Object.values(spec.fields).some((f) => f.required)) {
      filled[name] = withDefaults(spec.fields, (given ?? {}) as OptionValues);
    }
  }
  return filled;
}
