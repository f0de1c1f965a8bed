import { ts } from 'ts-morph';
import { takeUnique } from '../../templates/names.js';
import type { Sources } from '../project/sources.js';
import { functionIn } from './worker-class.js';

const STREAMS = ['AsyncGenerator', 'AsyncIterable', 'AsyncIterableIterator', 'AsyncIteratorObject'];

/** A parameter that callers fill. */
export interface Parameter {
  readonly name: string;
  /** Among the method's own parameters, which may include the context. */
  readonly position: number;
  readonly node: ts.ParameterDeclaration | undefined;
  readonly type: ts.Type;
  readonly optional: boolean;
  readonly rest: boolean;
}

export interface ContextParameter {
  readonly position: number;
  readonly node: ts.Node;
  readonly isTick: boolean;
}

/** One overload of a method, as a caller sees it. */
export interface CallSignature {
  readonly signature: ts.Signature;
  readonly parameters: readonly Parameter[];
  readonly contexts: readonly ContextParameter[];
  /** Awaited or, for a stream, of one item. */
  readonly result: ts.Type;
  readonly stream: boolean;
}

export function readSignature(signature: ts.Signature, sources: Sources): CallSignature {
  const { checker } = sources;
  const contexts: ContextParameter[] = [];
  const parameters: Parameter[] = [];
  const names = new Set(signature.parameters.map(({ name }) => name));
  const last = signature.parameters.length - 1;
  // From the end, since a parameter is optional only if all that callers pass after it are.
  for (const [position, symbol] of [...signature.parameters.entries()].reverse()) {
    const declaration = symbol.valueDeclaration;
    const node = declaration && ts.isParameter(declaration) ? declaration : undefined;
    const type = checker.getTypeOfSymbol(symbol);
    const context = contextName(type, sources);
    if (node && context) {
      contexts.unshift({ position, node, isTick: context === 'Tick' });
      continue;
    }
    const isNamed = !node || ts.isIdentifier(node.name);
    const name = isNamed ? symbol.name : takeUnique(`arg${position}`, names);
    // JavaScript that reads `arguments` gets a rest parameter with no declaration.
    const rest = node ? ts.isRestParameter(node) : position === last && checker.isArrayType(type);
    const mayBeLeftOut = Boolean(node && (node.initializer ?? checker.isOptionalParameter(node)));
    const optional = mayBeLeftOut && parameters.every((later) => later.optional || later.rest);
    const accepted =
      mayBeLeftOut && !optional ? checker.getNullableType(type, ts.TypeFlags.Undefined) : type;
    parameters.unshift({ name, position, node, type: accepted, optional, rest });
  }
  const returned = signature.getReturnType();
  const item = typeArgumentOf(returned, STREAMS, sources);
  const result = item ?? awaited(returned, sources);
  return { signature, parameters, contexts, result, stream: item !== undefined };
}

/** `JobContext` or `Tick`, if the type is one of those or an interface that extends one. */
function contextName(type: ts.Type, sources: Sources): string | undefined {
  const bare = type.isUnion() ? type.getNonNullableType() : type;
  const name = sources.poolgenName(bare.getSymbol());
  if (name) return name === 'JobContext' || name === 'Tick' ? name : undefined;
  // `Readonly<JobContext>` and `Pick<JobContext, 'signal'>` are mapped from it.
  const alias = bare.aliasSymbol?.name ?? '';
  const isMapped = ['Readonly', 'Pick', 'Omit', 'Partial'].includes(alias);
  const bases = isMapped ? bare.aliasTypeArguments?.slice(0, 1) : bare.getBaseTypes();
  return bases?.map((base) => contextName(base, sources)).find(Boolean);
}

/** The first type argument, if the type is one of the built-in generics named. */
export function typeArgumentOf(
  type: ts.Type,
  generics: readonly string[],
  sources: Sources,
): ts.Type | undefined {
  const symbol = type.getSymbol();
  if (!symbol || !generics.includes(symbol.name)) return undefined;
  if (!symbol.declarations?.some((node) => sources.isBuiltIn(node))) return undefined;
  return sources.checker.getTypeArguments(type as ts.TypeReference)[0];
}

export function awaited(type: ts.Type, sources: Sources): ts.Type {
  // The checker would wrap a type parameter in `Awaited`, which no user wrote.
  const promised = typeArgumentOf(type, ['Promise'], sources) ?? type;
  if (promised.isTypeParameter()) return promised;
  return sources.checker.getAwaitedType(type) ?? type;
}

/** What `Function.length` will be, where the source tells. */
export function functionLength(node: ts.Declaration): number | undefined {
  const parameters = functionIn(node)?.parameters.filter(({ name }) => name.getText() !== 'this');
  if (!parameters) return undefined;
  const open = parameters.findIndex((each) => each.initializer ?? each.dotDotDotToken);
  return open < 0 ? parameters.length : open;
}

/** The lines of a declaration's doc comment, less the `@param` of each hidden parameter. */
export function docLines(node: ts.Node, hidden: readonly ContextParameter[]): string[] {
  const { text } = node.getSourceFile();
  const { pos: start } = ts.isVariableDeclaration(node) ? node.parent.parent : node;
  const comment = (ts.getLeadingCommentRanges(text, start) ?? [])
    .map(({ pos, end }) => text.slice(pos, end))
    .findLast((each) => each.startsWith('/**'));
  const names = hidden.map((context) => (context.node as ts.ParameterDeclaration).name.getText());
  const body = (comment ?? '')
    .slice(3, -2)
    .replace(/\s*?(\r\n|[\r\n\u2028\u2029])[ \t]*(\* ?)?/g, '\n')
    .split(/^(?=@)/m)
    .filter((tag) => !names.includes(/^@param\s+(?:\{.*?\}\s*)?([\w$]+)/.exec(tag)?.[1] ?? ''))
    .join('')
    .trim();
  return body ? body.split('\n') : [];
}
