import { ts } from 'ts-morph';
import type { TypeText } from '../../templates/model.js';
import type { Sources } from '../project/sources.js';
import type { SignatureWriter } from '../types/signatures.js';
import { typeArgumentOf, type CallSignature } from './signature.js';
import type { Method } from './worker-class.js';

/** What an array can be passed as. */
const LISTS = ['Array', 'ReadonlyArray', 'Iterable'];

/** The types in a batcher's `onBatch`. */
export interface Batch {
  /** Of one element of its parameter: an item or, when `indexed`, a pair. */
  readonly element: ts.Type;
  /** Absent when `indexed` and the element is no pair. */
  readonly item: ts.Type | undefined;
}

/** Gives `undefined` unless the method takes one list. */
export function readBatch(
  call: CallSignature,
  indexed: boolean,
  sources: Sources,
): Batch | undefined {
  const { checker } = sources;
  const [first, ...others] = call.parameters;
  if (!first || first.rest || others.some(({ optional, rest }) => !optional && !rest)) return;
  const element = isUntyped(first.type) ? first.type : elementOf(first.type, sources);
  if (!element) return undefined;
  if (!indexed || isUntyped(element)) return { element, item: element };
  const pair = checker.isTupleType(element)
    ? checker.getTypeArguments(element as ts.TypeReference)
    : [];
  return { element, item: pair.length === 2 ? pair[1] : undefined };
}

/** The type of an item, and of what `push` resolves to. */
export function batchTypes(
  method: Method,
  call: CallSignature,
  { element, item = element }: Batch,
  writer: SignatureWriter,
  sources: Sources,
): TypeText[] {
  const pattern = item === element ? 'infer Item' : 'readonly [unknown, infer Item]';
  const itemText = writer.printed(item, method) ?? [
    ...writer.parameterOf(method, call, call.parameters[0]!),
    ` extends Iterable<${pattern}> ? Item : never`,
  ];
  const each = typeArgumentOf(call.result, ['Array', 'ReadonlyArray'], sources);
  const resultText = writer.printed(each ?? call.result, method) ?? [
    ...writer.resultOf(method, call),
    each ? '[number]' : '',
  ];
  // An Error among the results rejects its item, so no push resolves to one.
  const mayFail = each?.isUnion() && each.types.some((member) => isError(member, sources));
  return [itemText, mayFail ? ['Exclude<', ...resultText, ', Error>'] : resultText];
}

/** Whether every value of the type is an array. */
export function isArray(type: ts.Type, sources: Sources): boolean {
  const { checker } = sources;
  const bound = checker.getBaseConstraintOfType(type) ?? type;
  if (bound.isUnion()) return bound.types.every((member) => isArray(member, sources));
  if (bound.isIntersection()) return bound.types.some((member) => isArray(member, sources));
  if (checker.isArrayType(bound) || checker.isTupleType(bound)) return true;
  const declared = (bound as Partial<ts.TypeReference>).target ?? bound;
  return declared.getBaseTypes()?.some((base) => isArray(base, sources)) ?? false;
}

function elementOf(type: ts.Type, sources: Sources): ts.Type | undefined {
  const list = sources.checker.getBaseConstraintOfType(type) ?? type;
  return typeArgumentOf(list.getNonNullableType(), LISTS, sources);
}

export function isUntyped(type: ts.Type): boolean {
  return (type.flags & (ts.TypeFlags.Any | ts.TypeFlags.Unknown)) !== 0;
}

function isError(type: ts.Type, sources: Sources): boolean {
  return type.getProperty('stack')?.declarations?.some((node) => sources.isBuiltIn(node)) ?? false;
}
