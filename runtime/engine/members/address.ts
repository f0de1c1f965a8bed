import type { MemberNames } from '../../base/events.js';
import type { MemberClass } from '../../kinds/factory/classes.js';
import type { Rules } from '../../wire/payload.js';
import { escapeName, isDigested, KEYED, lineName, pack, packAs } from '../format.js';
import { unescapeName, unknownVersion, unpack, type Packed } from '../format.js';

export interface MemberAddress {
  /** The name of its line. In a factory with several classes, the class's name and a slash come first. */
  readonly key: string;
  /** There if the line's name does not tell all. */
  readonly member?: Packed | undefined;
  readonly isOwn?: true;
}

/** What a caller has said of a member. */
export interface MemberName {
  readonly key: string;
  /** For `onInit`. */
  readonly args?: Packed | undefined;
}

/** All that is stored for a member. */
export interface MemberRecord {
  /** Those of the call that started it. */
  readonly args: Packed | undefined;
  readonly state: Packed;
}

export function addressOf(
  { name }: MemberClass,
  key: string,
  args: unknown,
  rules: Rules,
): MemberAddress {
  const line = lineName(key);
  const address = { key: name === '' ? line : `${escapeName(name)}/${line}` };
  if (args === undefined && !isDigested(line)) return address;
  const given = args !== undefined && { args: packAs('The args for onInit', args, rules) };
  return { ...address, member: pack({ key, ...given } satisfies MemberName) };
}

export function classNameIn(line: string): string {
  return unescapeName(line.slice(0, Math.max(line.indexOf('/'), 0)));
}

export function nameIn({ key, member }: MemberAddress): MemberName {
  if (member !== undefined) return unpack(member) as MemberName;
  return { key: unescapeName(key.slice(key.indexOf('/') + 1)) };
}

/** As events and listings name it. */
export function namesOf(address: MemberAddress): MemberNames {
  const memberClass = classNameIn(address.key);
  return { member: nameIn(address).key, ...(memberClass && { memberClass }) };
}

export function writeRecord({ args = '', state }: MemberRecord): string {
  return `${KEYED}:${args}:${state}`;
}

export function readRecord(text: string): MemberRecord {
  const [version, args, state = ''] = text.split(':');
  if (version !== String(KEYED)) throw unknownVersion("A member's state", version);
  return { args: args || undefined, state };
}
