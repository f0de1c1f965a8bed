import { messageOf, PoolgenError } from '../base/errors.js';

const LONGEST_PATH = 200;

/** A key, an index, or a symbol whose description is the text of the step. */
export type Step = string | number | symbol;

/**
 * Thrown while writing a part that cannot be sent. It is no Error, because the general encoding
 * turns it into one once it has added the path.
 */
export class Refusal {
  constructor(
    /** Completes "the value at .items[2] ...". */
    readonly reason: string,
    readonly code: 'POOLGEN_NOT_SENDABLE' | 'POOLGEN_TOO_LARGE' = 'POOLGEN_NOT_SENDABLE',
    readonly options?: { cause: unknown },
  ) {}
}

export const NOT_FLAT = 'can be sent to a thread, but not to another process';

/** The error for whatever was thrown over the part at the end of these steps. */
export function explain(thrown: unknown, steps: Step[]): PoolgenError {
  let path = steps.map(stepText).join('');
  if (path.length > LONGEST_PATH) path = `${path.slice(0, LONGEST_PATH)}...`;
  const subject = path ? `the value at ${path}` : 'the value';
  if (thrown instanceof Refusal)
    return new PoolgenError(thrown.code, `${subject} ${thrown.reason}`, thrown.options);
  const message = messageOf(thrown);
  if (thrown instanceof RangeError && message.includes('call stack')) {
    return new PoolgenError('POOLGEN_TOO_LARGE', `${subject} is nested too deeply for the stack`);
  }
  const text = `${subject} could not be read: ${message}`;
  return new PoolgenError('POOLGEN_NOT_SENDABLE', text, { cause: thrown });
}

function stepText(step: Step): string {
  if (typeof step === 'symbol') return step.description as string;
  return /^[A-Za-z_$][\w$]*$/.test(`${step}`) ? `.${step}` : `[${JSON.stringify(step)}]`;
}
