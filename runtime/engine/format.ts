// What the engine stores, as docs/stored-format.md describes it. Every later release must read
// this, so a field may be added, but never removed or given another meaning.

import { inContext, messageOf, PoolgenError } from '../base/errors.js';
import type { OptionValues } from '../options/check.js';
import type { Rules } from '../wire/payload.js';
import { fromBase64, storedRules, toBase64, type StoredRules } from '../wire/stored.js';
import { sendableThrown } from '../wire/thrown.js';

export const VERSION = 1;
/** A call whose arguments hold a value class. Release 0.1.0 would fail it as damaged. */
export const WITH_VALUE_CLASSES = 2;
/** Several calls in one job. Its fields are those of `./packs/format.ts`. */
export const PACK = 3;
/** A call that has a key, and so must wait its turn. Its arguments may hold a value class. */
export const KEYED = 4;

/** BullMQ runs the lowest number first, and a job with none before all of them. */
export const PRIORITY_NUMBERS = { max: 10, high: 20, normal: 30, low: 40 } as const;

/** Any value, in base64. JSON alone would lose types, and PostgreSQL refuses some of its strings. */
export type Packed = string;

/** The data of a BullMQ job. */
export interface StoredCall {
  readonly v: number;
  readonly args: Packed;
  readonly terms?: Packed;
  /** Counts the calls of the node that made this one. */
  readonly serial?: number;
  /** The node that waits for the outcome. It knows the call by its `serial`. */
  readonly replyTo?: string;
  /** The caller's reason, written when it aborts a job that a node holds. */
  readonly aborted?: Packed;
  /** What was `replyTo`, once a duplicate has joined the job. */
  readonly firstCaller?: string;
  /** The node that held the job has ended it for its deadline. */
  readonly lapsed?: true;
  /** The name of its key's line. */
  readonly key?: string | undefined;
  /** Whom a call to a factory is for, if `key` does not tell: see `./members/address.ts`. */
  readonly member?: Packed | undefined;
  /** That member has made the call itself. */
  readonly isOwn?: true;
  /** A call with a key that was stored with a delay. */
  readonly isTimer?: true;
}

export type Address = Pick<StoredCall, 'key' | 'member' | 'isOwn'>;

export type CallHead = Omit<StoredCall, 'args'>;

export interface PackedCall {
  readonly args: Packed;
  readonly hasValueClass: boolean;
}

/** What the caller asked for. Whatever is absent follows the declaration on the node that runs it. */
export interface Terms {
  readonly id?: string;
  /** `priority`, `timeout` and `retry`. */
  readonly attempt?: OptionValues;
  /** Milliseconds since 1970. */
  readonly deadline?: number;
  /** Which of a batcher's batches the item joins. */
  readonly key?: unknown;
  readonly abortable?: true;
  readonly progress?: true;
  /** The caller's trace, as text fields such as `traceparent`. */
  readonly trace?: Record<string, string>;
  readonly tick?: {
    readonly schedule: string;
    readonly revision: string;
    readonly at: number;
    /** Its instant came while its predecessor ran. */
    readonly waited?: boolean;
  };
}

/** A job's return value, or as JSON text its failure reason. `message` is for people. */
export type Outcome =
  | { readonly v: number; readonly value: Packed }
  | {
      readonly v: number;
      readonly error: Packed;
      readonly message: string;
      /** No node could run the job, so it is never trimmed. */
      readonly unrun?: true;
    };

export type Reply = Outcome | { readonly v: number; readonly progress: Packed };

/** One message on the topic of the node that waits. */
export type Replies = [serial: number, reply: Reply][];

const OWN_RULES: Rules = { flat: true, maxBytes: 2 ** 28, maxDepth: 1000 };
const LONGEST_MESSAGE = 500;
const LONGEST_LINE_NAME = 100;

/** Each declaration's rules in their stored form, since a copy for each call is slow. */
const storedForms = new WeakMap<Rules, StoredRules>();
/** Only ever grows, since a value's `encode` may make a call of its own. */
let valueClassesSeen = 0;

export function pack(value: unknown, rules = OWN_RULES): Packed {
  let stored = storedForms.get(rules);
  if (!stored) {
    stored = storedRules({ ...rules, onValueClass: () => void valueClassesSeen++ });
    storedForms.set(rules, stored);
  }
  return toBase64(value, stored);
}

/** `what` names the value in the error. */
export function packAs(what: string, value: unknown, rules: Rules): Packed {
  try {
    return pack(value, rules);
  } catch (error) {
    throw inContext(error, what);
  }
}

export function packCall(what: string, args: unknown, rules: Rules): PackedCall {
  const before = valueClassesSeen;
  return { args: packAs(what, args, rules), hasValueClass: valueClassesSeen !== before };
}

export function versionFor({ hasValueClass }: PackedCall, address?: Address): number {
  if (address?.key !== undefined) return KEYED;
  return hasValueClass ? WITH_VALUE_CLASSES : VERSION;
}

/** Whether this release knows the format of a job's data. */
export function isReadable(data: { readonly v?: unknown } | null | undefined): boolean {
  return data?.v === VERSION || data?.v === WITH_VALUE_CLASSES || data?.v === KEYED;
}

export function termsOf(data: CallHead): Terms {
  return isReadable(data) && data.terms !== undefined ? { ...(unpack(data.terms) as Terms) } : {};
}

/** At least the bytes that it takes as JSON, with what a message puts around it. */
export function sizeOf(outcome: Outcome): number {
  return (
    64 + ('value' in outcome ? outcome.value.length : outcome.error.length + 6 * LONGEST_MESSAGE)
  );
}

export function packThrown(thrown: unknown): Packed {
  return pack(sendableThrown(thrown, OWN_RULES));
}

export function unpack(packed: Packed): unknown {
  return fromBase64(packed);
}

export function failureOf(thrown: unknown): Outcome {
  const message = messageOf(thrown).slice(0, LONGEST_MESSAGE).toWellFormed().replaceAll('\0', '');
  return { v: VERSION, error: packThrown(thrown), message };
}

/** Throws what the job threw. */
export function valueOf(outcome: Outcome): unknown {
  if (outcome?.v !== VERSION) throw unknownVersion('An outcome', outcome?.v);
  if ('error' in outcome) throw unpack(outcome.error);
  return unpack(outcome.value);
}

/** Other tools can fail a job too, with a reason that is plain text. */
export function parseFailure(reason: string): Outcome {
  try {
    const outcome = JSON.parse(reason) as Outcome;
    if ('v' in outcome) return outcome;
  } catch {
    // It is plain text.
  }
  return failureOf(new Error(reason));
}

export function unknownVersion(what: string, version: unknown): PoolgenError {
  const message = `${what} has the stored format ${String(version)}, which this poolgen does not read`;
  return new PoolgenError('POOLGEN_NOT_SENDABLE', message);
}

/** Any text as a name that BullMQ and both servers accept. */
export function escapeName(name: string): string {
  return name.replace(/[^\w-]/g, (unit) => `%${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function unescapeName(name: string): string {
  if (!name.includes('%')) return name;
  return name.replace(/%([\da-f]{4})/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}

export function digest(text: string): string {
  // Loaded on first use, since every worker's thread imports this module.
  const { createHash } = process.getBuiltinModule('node:crypto');
  return createHash('sha256').update(text, 'utf16le').digest('hex').slice(0, 32);
}

/** That of a call with no id of its own. Redis puts jobs that were handed back in this order. */
export function callId(node: string, serial: number): string {
  return `${node}-${serial.toString(36).padStart(7, '0')}`;
}

/** Any text as the name of a line. Short ones stay readable for whoever looks at the server. */
export function lineName(text: string): string {
  const escaped = text.length <= LONGEST_LINE_NAME ? escapeName(text) : undefined;
  return escaped !== undefined && escaped.length <= LONGEST_LINE_NAME
    ? escaped
    : `#${digest(text)}`;
}

/** Whether the text cannot be read back from the line's name. */
export function isDigested(line: string): boolean {
  return line.startsWith('#');
}

/** BullMQ restricts ids, and users' ids are free. The id itself travels in the terms. */
export function storedId(id: string): string {
  return `id-${digest(id)}`;
}
