import { CodecFunctions } from './codec-functions.js';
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

/** The text of a declaration's codec module, which exports its table of `methods`. */
export function renderCodecModule(
  methods: CodecMethod[],
  table: ShapeTable,
  runtime = 'poolgen',
): string {
  const functions = new CodecFunctions(table);
  const entries = methods.flatMap((method) => methodEntry(method, functions, table));
  const blocks = [
    [`import { ${functions.imports().join(', ')} } from '${runtime}/runtime/worker';`],
    ['export const methods: readonly Method[] = [', ...indent(entries), '];'],
    ...functions.declarations(),
  ];
  return `${blocks.map((lines) => lines.join('\n')).join('\n\n')}\n`;
}

function methodEntry(method: CodecMethod, functions: CodecFunctions, table: ShapeTable): string[] {
  const { name, parameters, result } = method;
  const names = parameters.map((parameter) => parameter.name);
  const args = functions.argumentsCodec(argumentsShape(parameters, table), namePart(name), names);
  const properties = [`name: ${literal(name)}`, `parameters: [${names.map(literal).join(', ')}]`];
  properties.push(`args: ${args}`);
  if (resolveShape(result, table).kind !== 'unknown') {
    properties.push(`result: ${functions.codec(result, `${namePart(name)}Result`)}`);
  }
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
