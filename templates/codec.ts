import { CodecFunctions } from './codec-functions.js';
import { CodecLayouts } from './codec-layouts.js';
import { findShared, type ShapeUser } from './codec-sharing.js';
import { indent, literal } from './codec-text.js';
import { namePart, orUndefined, resolveShape, UNKNOWN } from './shape.js';
import type { Shape, ShapeTable, TupleShape } from './shape.js';

export interface CodecMethod {
  name: string;
  /** As the client sees them, so without the JobContext. */
  parameters: CodecParameter[];
  /** Of the awaited result; for a stream, of one item. */
  result: Shape;
  stream: boolean;
  context: boolean;
  /** Whether it is an `onBatch` that must return one result for each item. */
  returnsArray: boolean;
}

export interface CodecParameter {
  name: string;
  /** Of the declared type: for a rest parameter, that is the whole array or tuple. */
  shape: Shape;
  optional: boolean;
  rest: boolean;
}

export interface CodecSource {
  readonly jobs: readonly CodecMethod[];
  readonly shapes: ShapeTable;
}

/** The arguments or the result of one method. */
interface Root {
  readonly shape: Shape;
  readonly codec: (functions: CodecFunctions) => string;
}

/** What a declaration's functions may take. A type that does not fit goes by the general encoding. */
const BUDGET = 90_000;
/** Smaller codecs get their share first. */
const SIZES = [1000, 8000, BUDGET];
const NO_CODEC = '{ write: (w) => w.passOnWhole(), read: (r) => r.unknown() }';

/**
 * The text of each declaration's codec module, which exports its table of `methods`. `shared` is
 * that of the module that they import as `sharedPath`, if they have types in common.
 */
export function renderCodecModules(
  sources: readonly CodecSource[],
  runtime: string,
  sharedPath: string,
): { modules: string[]; shared: string | undefined } {
  const plans = sources.map(plan);
  const { table, names } = findShared(plans);
  const shared = new CodecFunctions(table);
  const modules = plans.map((each, i) => {
    const functions = new CodecFunctions(each.table, { functions: shared, names: names[i]! });
    const { imports, blocks } = moduleParts(each, functions);
    const head = [importLine(imports, runtime)];
    if (functions.usesShared) head.push(`import * as shared from ${literal(sharedPath)};`);
    return joined([head, ...blocks]);
  });
  if (shared.size === 0) return { modules, shared: undefined };
  const head = [importLine(shared.imports(), runtime)];
  return { modules, shared: joined([head, ...shared.declarations()]) };
}

interface Plan extends ShapeUser {
  readonly methods: readonly { method: CodecMethod; args: Root; result: Root | undefined }[];
  readonly roots: readonly Root[];
  /** The roots that get a codec. */
  readonly fitting: ReadonlySet<Root>;
}

function plan({ jobs, shapes: table }: CodecSource): Plan {
  const methods = jobs.map((method) => ({ method, ...rootsOf(method, table) }));
  const roots = methods.flatMap(({ args, result }) => (result ? [args, result] : [args]));
  const trial = new CodecFunctions(table);
  const fitting = new Set<Root>();
  for (const most of SIZES) {
    for (const root of roots.filter((each) => !fitting.has(each))) {
      const budget = Math.min(trial.size + most, BUDGET);
      if (trial.within(budget, () => root.codec(trial))) fitting.add(root);
    }
  }
  return { table, used: trial.namedShapes(), methods, roots, fitting };
}

function rootsOf(method: CodecMethod, table: ShapeTable): { args: Root; result: Root | undefined } {
  const { parameters, result } = method;
  const name = namePart(method.name);
  const args = argumentsShape(parameters, table);
  const names = parameters.map((parameter) => parameter.name);
  return {
    args: { shape: args, codec: (functions) => functions.argumentsCodec(args, name, names) },
    result:
      resolveShape(result, table).kind === 'unknown'
        ? undefined
        : { shape: result, codec: (functions) => functions.codec(result, `${name}Result`) },
  };
}

function moduleParts(
  { table, methods, roots, fitting }: Plan,
  functions: CodecFunctions,
): { imports: string[]; blocks: string[][] } {
  const layouts = new CodecLayouts(
    table,
    roots.map(({ shape }) => shape),
  );
  let isLaidOut = false;
  const codecOf = (root: Root): string => {
    const codec = fitting.has(root) ? root.codec(functions) : NO_CODEC;
    const place = layouts.placeOf(root.shape);
    if (place === undefined) return codec;
    isLaidOut = true;
    return `laidOut(${codec}, layouts, ${place})`;
  };
  const entries = methods.flatMap(({ method, args, result }) =>
    methodEntry(method, codecOf(args), result && codecOf(result)),
  );
  return {
    imports: [
      ...functions.imports(),
      'type Method',
      ...(isLaidOut ? ['laidOut', 'type LayoutNode'] : []),
    ],
    blocks: [
      ['export const methods: readonly Method[] = [', ...indent(entries), '];'],
      ...functions.declarations(),
      ...(isLaidOut ? [layouts.declaration()] : []),
    ],
  };
}

function importLine(names: string[], runtime: string): string {
  return `import { ${[...names].sort().join(', ')} } from '${runtime}/runtime/worker';`;
}

function joined(blocks: string[][]): string {
  return blocks.map((lines) => lines.join('\n')).join('\n\n');
}

function methodEntry(method: CodecMethod, args: string, result: string | undefined): string[] {
  const { name, parameters } = method;
  const names = parameters.map((parameter) => literal(parameter.name));
  const properties = [`name: ${literal(name)}`, `parameters: [${names.join(', ')}]`];
  properties.push(`args: ${args}`);
  if (result) properties.push(`result: ${result}`);
  if (method.stream) properties.push('stream: true');
  if (method.context) properties.push('context: true');
  if (method.returnsArray) properties.push('returnsArray: true');
  if (parameters.length > 1 || parameters[0]?.rest) properties.push('spread: true');
  return ['{', ...indent(properties.map((property) => `${property},`)), '},'];
}

function argumentsShape(parameters: CodecParameter[], table: ShapeTable): TupleShape {
  const fixed = parameters.filter((parameter) => !parameter.rest);
  const tuple: TupleShape = {
    kind: 'tuple',
    items: fixed.map(({ shape, optional }) => (optional ? orUndefined(shape) : shape)),
    required: fixed.findLastIndex((parameter) => !parameter.optional) + 1,
  };
  const last = parameters.at(-1);
  if (!last?.rest) return tuple;
  const rest = resolveShape(last.shape, table);
  if (rest.kind === 'tuple') {
    return { ...rest, items: [...tuple.items, ...rest.items], required: tuple.required };
  }
  return { ...tuple, rest: rest.kind === 'array' ? rest.item : UNKNOWN };
}
