import { appFields, kindFields, type Fields } from '../../runtime/options/schema.js';
import type { AppModel, DeclarationModel, StageModel, Value } from '../../templates/model.js';

export type GraphFormat = 'text' | 'mermaid';

interface Branch {
  readonly name: string;
  readonly facts: readonly string[];
  readonly children: readonly Branch[];
}

/** The supervisor tree, with its children in the order in which they start. */
export function renderGraph(model: AppModel, format: GraphFormat): string {
  const root: Branch = {
    name: 'app',
    facts: [setting(model.options, appFields, 'supervisor', 'strategy')],
    children: model.declarations.map(branchOf),
  };
  if (format === 'text') return asText(root).join('\n');
  return ['flowchart LR', ...asMermaid(root, 'n'), ...flowsOf(model.declarations)].join('\n');
}

function branchOf(declaration: DeclarationModel): Branch {
  const { kind, name, options, worker, classes, distributed, stages } = declaration;
  const of = (...path: string[]): string => setting(options, kindFields[kind], ...path);
  const labelled = (key: string): string => of(key) && `${key} ${of(key)}`;
  const facts = [
    worker ? `${kind} of ${(classes ?? [worker]).map((each) => each.name).join(' and ')}` : kind,
    of('isolation'),
    ...['size', 'hosts', 'limit', 'mode', 'inFlight', 'ack', 'group'].map(labelled),
    of('supervisor', 'strategy'),
    of('supervisor', 'restart'),
    distributed ? 'distributed' : '',
  ];
  if (stages) {
    const flow = ['read', ...stages.map((stage) => stage.join('.'))].join(' → ');
    return {
      name,
      facts: [...facts, labelled('key')],
      children: [{ name: flow, facts: [], children: [] }],
    };
  }
  const jobs = classes?.flatMap((each) =>
    each.jobs.map((job) => ({ name: `${each.name}.${job.name}` })),
  );
  const children = (jobs ?? worker?.jobs ?? []).map((job) => {
    const [cron, every] = [of('jobs', job.name, 'cron'), of('jobs', job.name, 'every')];
    const interval = every && `every ${every.replace(/000$/, 's').replace(/\d$/, '$&ms')}`;
    return { name: job.name, facts: [cron && `cron ${cron}`, interval], children: [] };
  });
  return { name, facts, children };
}

/** Thick arrows that lead from each pipeline through the jobs that are its stages. */
function flowsOf(all: readonly DeclarationModel[]): string[] {
  const idOf = ([name, method]: StageModel): string => {
    const at = all.findIndex((each) => each.name === name);
    const job = all[at]!.worker!.jobs.findIndex((each) => each.name === method);
    return job < 0 ? `n_${at}` : `n_${at}_${job}`;
  };
  return all.flatMap(({ stages = [] }, at) =>
    stages.length > 0 ? [`  ${[`n_${at}_0`, ...stages.map(idOf)].join(' ==> ')}`] : [],
  );
}

/** An option as text: what was declared, or else its default, or else nothing. */
function setting(options: Value, fields: Fields, ...[key, ...rest]: string[]): string {
  const isObject = typeof options === 'object' && options !== null && 'entries' in options;
  const value = isObject ? options.entries.find(([name]) => name === key)?.[1] : undefined;
  const spec = Object.hasOwn(fields, key!) ? fields[key!] : undefined;
  if (rest.length === 0) return show(value ?? (spec?.default as Value));
  return setting(value, spec?.type === 'object' ? spec.fields : {}, ...rest);
}

function show(value: Value): string {
  if (typeof value !== 'object' || value === null) return String(value ?? '');
  if ('env' in value) return value.env;
  if ('lazy' in value) return `${value.lazy.name}()`;
  if ('items' in value) return value.items.map(show).join(' ');
  return value.entries.map(([key, item]) => `${key}=${show(item)}`).join(' ');
}

function labelOf({ name, facts }: Branch): string {
  const known = facts.filter(Boolean).join(', ');
  return (known ? `${name} (${known})` : name).replace(/\p{Cc}/gu, ' ');
}

function asText(branch: Branch): string[] {
  const below = branch.children.flatMap((child, index) => {
    const [first, others] = index === branch.children.length - 1 ? ['└─ ', '   '] : ['├─ ', '│  '];
    return asText(child).map((line, row) => (row === 0 ? first : others) + line);
  });
  return [labelOf(branch), ...below];
}

function asMermaid(branch: Branch, id: string): string[] {
  const label = labelOf(branch).replace(/["#<>&`$]/g, (char) => `#${char.charCodeAt(0)};`);
  const below = branch.children.flatMap((child, index) => [
    ...asMermaid(child, `${id}_${index}`),
    `  ${id} --> ${id}_${index}`,
  ]);
  return [`  ${id}["${label}"]`, ...below];
}
