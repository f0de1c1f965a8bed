import {
  appFields,
  kindFields,
  object,
  SECTIONS,
  type Fields,
  type Kind,
  type Spec,
} from '../../runtime/options/schema.js';

export const KINDS = Object.keys(SECTIONS) as Kind[];
export const DEFAULT_OUT = 'src/generated/pools';

const text: Spec = { type: 'text' };
const list: Spec = { type: 'list', of: text };

/** What decides how a class is read. These never reach the runtime as options. */
export const classFields: Fields = { create: { type: 'reference' }, exclude: list };

/** The same for a pipeline, whose stages the build checks against its source. */
export const sourceFields: Fields = { through: list, into: text, create: classFields.create! };

/** The key of an entry that names its class or module. */
export function workerKeyOf(kind: Kind): 'source' | 'worker' {
  return kind === 'pipeline' ? 'source' : 'worker';
}

/** The keys of one named entry of `poolgen.yaml`. */
export function entryFields(kind: Kind): Fields {
  if (kind === 'tasker') return kindFields.tasker;
  if (kind === 'pipeline') return { source: text, ...sourceFields, ...kindFields.pipeline };
  return {
    worker: text,
    ...(kind === 'factory' && { workers: list }),
    ...classFields,
    ...kindFields[kind],
  };
}

/** Each declaration takes those that its kind knows. Methods belong to one class, so no `jobs`. */
export const defaultsFields: Fields = Object.fromEntries(
  KINDS.flatMap((kind) => Object.entries({ exclude: list, ...kindFields[kind] })).filter(
    ([name], index, all) => name !== 'jobs' && index === all.findIndex(([key]) => key === name),
  ),
);

/** The keys that steer the build. They are read at once, so they take no variables. */
export const buildFields: Fields = {
  out: { ...text, default: DEFAULT_OUT },
  tsconfig: text,
  emit: { type: 'enum', values: ['ts', 'js'], default: 'ts' },
  imports: { type: 'enum', values: ['.js', '.ts', 'none'] },
  bundle: {
    type: 'either',
    of: [{ type: 'boolean' }, object({ external: list, include: list })],
    default: false,
  },
  errors: list,
  values: list,
};

/** All of `poolgen.yaml`. */
export const configFields: Fields = {
  ...buildFields,
  ...appFields,
  defaults: object(defaultsFields),
  ...Object.fromEntries(
    KINDS.map((kind) => [SECTIONS[kind], { type: 'map', of: object(entryFields(kind)) }]),
  ),
};
