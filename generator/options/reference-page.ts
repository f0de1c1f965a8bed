import {
  appFields,
  attemptFields,
  type Fields,
  type Kind,
  type Spec,
} from '../../runtime/options/schema.js';
import { buildFields, entryFields, KINDS } from './config-schema.js';
import { describeOption } from './descriptions.js';

const INTRO = `# Options

Every option of \`poolgen.yaml\` and of the decorators. [Declarations](declarations.md) explains how
they are written and which one wins. \`generator/options/reference-page.ts\` writes this page from
the option schema.`;

/** The text of `docs/options.md`. */
export function referencePage(): string {
  const runners = KINDS.filter((kind) => kind !== 'tasker' && kind !== 'pipeline');
  const shared = Object.entries(entryFields('pool')).filter(
    ([name]) => name !== 'jobs' && runners.every((kind) => name in entryFields(kind)),
  );
  const sharedRows = rowsOf(Object.fromEntries(shared), [], 'pool');
  const perJob = Object.keys(attemptFields).map((name) => `\`${name}\``);
  const sections = KINDS.flatMap((kind) => {
    const rows = rowsOf(entryFields(kind), [], kind);
    const own = runners.some((each) => each === kind)
      ? rows.filter((row) => !sharedRows.includes(row))
      : rows;
    return [`## ${kind.charAt(0).toUpperCase()}${kind.slice(1)}`, table(own)];
  });
  const parts = [
    INTRO,
    '## The app',
    'These stand at the top of `poolgen.yaml`, beside `defaults` and a section for each kind.',
    table(rowsOf({ ...buildFields, ...appFields }, [])),
    '## Any worker',
    `For pools, batchers, schedulers and factories. Where a kind has another default, its own table
repeats the option. These can also be set for one method, with \`@Job\` or under \`jobs\`:
${perJob.join(', ')}.`,
    table(sharedRows),
    ...sections,
  ];
  return `${parts.join('\n\n')}\n`;
}

function table(rows: readonly string[]): string {
  return ['| Option | Value | Default | Meaning |', '| - | - | - | - |', ...rows].join('\n');
}

function rowsOf(fields: Fields, path: readonly string[], kind?: Kind): string[] {
  return Object.entries(fields).flatMap(([name, spec]) => {
    if (path.at(-1) === 'jobs' && name in attemptFields) return [];
    const here = [...path, name];
    const shown = here.join('.').replace(/^jobs\./, 'jobs.<method>.');
    const fallback = spec.default === undefined ? '' : `\`${spec.default as string}\``;
    const cells = [`\`${shown}\``, valueOf(spec), spec.required ? 'required' : fallback];
    const row = `| ${[...cells, describeOption(here, kind)].join(' | ')} |`;
    return [row, ...rowsOf(fieldsIn(spec), here, kind)];
  });
}

function fieldsIn(spec: Spec): Fields {
  if (spec.type === 'object') return spec.fields;
  if (spec.type === 'map') return fieldsIn(spec.of);
  if (spec.type !== 'either') return {};
  return Object.fromEntries(spec.of.flatMap((option) => Object.entries(fieldsIn(option))));
}

function valueOf(spec: Spec): string {
  switch (spec.type) {
    case 'number':
      if (spec.infinite) return `${spec.min} or more, or \`Infinity\``;
      return spec.max === undefined ? `${spec.min} or more` : `${spec.min} to ${spec.max}`;
    case 'enum':
      return spec.values.map((value) => `\`${value}\``).join(', ');
    case 'either':
      return spec.of.map(valueOf).join(' or ');
    case 'map':
      return `${valueOf(spec.of)} by name`;
    default:
      return spec.type;
  }
}
