import { SECTIONS, type Fields, type Kind, type Spec } from '../../runtime/options/schema.js';
import { configFields, KINDS } from './config-schema.js';
import { describeOption } from './descriptions.js';

type Schema = Record<string, unknown>;

/** Where an option stands. Inside a section or `defaults`, paths start afresh. */
interface Position {
  readonly path: readonly string[];
  readonly kind?: Kind | undefined;
}

const textLike = (pattern: string): Schema => ({ type: 'string', pattern });
const VARIABLE = { $ref: '#/definitions/variable' };

/** The JSON Schema of `poolgen.yaml`, for editors. */
export function jsonSchema(): Schema {
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'poolgen.yaml',
    ...objectSchema(configFields, { path: [] }),
    patternProperties: { '^(x-|\\.|\\$schema$)': {} },
    definitions: { variable: textLike('\\$\\{\\w+(:-[^}]*)?\\}') },
  };
}

function objectSchema(fields: Fields, { path, kind }: Position): Schema {
  const properties = Object.entries(fields).map(([name, spec]) => {
    const section = KINDS.find((each) => SECTIONS[each] === name);
    const startsAfresh = path.length === 0 && (section !== undefined || name === 'defaults');
    const inner = startsAfresh ? { path: [], kind: section } : { path: [...path, name], kind };
    const description = describeOption([...path, name], kind);
    const notes = { description, markdownDescription: description, default: spec.default };
    return [name, { ...notes, ...schemaOf(spec, inner) }] as const;
  });
  // No key is required, since a decorator or `defaults` may give it.
  const type = ['object', 'null'];
  return { type, properties: Object.fromEntries(properties), additionalProperties: false };
}

function schemaOf(spec: Spec, position: Position): Schema {
  if (spec.type === 'data') return {};
  if (spec.type === 'object') return objectSchema(spec.fields, position);
  if (spec.type === 'map') {
    return { type: ['object', 'null'], additionalProperties: schemaOf(spec.of, position) };
  }
  return { anyOf: [...formsOf(spec, position), VARIABLE, { type: 'null' }] };
}

/** The ways to write a value, the usual one first. */
function formsOf(spec: Spec, position: Position): Schema[] {
  switch (spec.type) {
    case 'number': {
      const number = {
        type: spec.whole ? 'integer' : 'number',
        minimum: spec.min,
        maximum: spec.max,
      };
      const endless = spec.infinite ? [anySpelling(['infinity'])] : [];
      return [number, textLike('^\\d+(\\.\\d+)?$'), ...endless];
    }
    case 'duration': {
      const amount = textLike('^(\\d+(\\.\\d+)?|\\.\\d+) *[a-zA-Z]*$');
      return [amount, { type: 'number', minimum: 0 }, ...(spec.finite ? [] : [{ const: 'never' }])];
    }
    case 'boolean':
      return [{ type: 'boolean' }, anySpelling(['true', 'false', 'yes', 'no', 'on', 'off'])];
    case 'enum':
      return [{ enum: spec.values }, anySpelling(spec.values)];
    case 'reference':
      return [textLike('^[^#].*#.+$')];
    case 'list':
      return [{ type: 'array', items: schemaOf(spec.of, position) }, { type: 'string' }];
    case 'either':
      return spec.of.flatMap((option) => formsOf(option, position));
    case 'text':
      return [{ type: ['string', 'number'] }];
    default:
      return [schemaOf(spec, position)];
  }
}

/** JSON Schema's patterns have no flag for ignoring case. */
function anySpelling(values: readonly string[]): Schema {
  const spell = (value: string): string =>
    value.replace(/./g, (char) => (char === '-' ? '[-_ ]?' : `[${char}${char.toUpperCase()}]`));
  return textLike(`^(${values.map(spell).join('|')})$`);
}
