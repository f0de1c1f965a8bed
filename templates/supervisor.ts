import { GENERATED_FORMAT } from '../runtime/base/format.js';
import { SECTIONS } from '../runtime/options/schema.js';
import { classesOf, type Child, type Layout, type WorkerChild } from './layout.js';
import { mayRunInline, renderParts } from './parts.js';
import { renderStages } from './pipeline.js';
import { RUNTIME, Scope } from './scope.js';
import { block, list, memberName, quote } from './text.js';
import { renderValue } from './values.js';

const DEFINERS = {
  pool: 'definePool',
  batcher: 'defineBatcher',
  factory: 'defineFactory',
  tasker: 'defineTasker',
  scheduler: 'defineScheduler',
  pipeline: 'definePipeline',
} as const;

/** The supervisor tree: every declaration with its options, in declared order. */
export function renderSupervisor(layout: Layout): string {
  const scope = new Scope(layout);
  for (const name of ['tree', 'loaders', 'Clients', 'Sections', 'BigInt']) scope.declare(name);
  const locals = layout.children.map(({ names }) => scope.declare(names.value));
  const definitions = layout.children.map(
    (child, index) => `const ${locals[index]} = ${renderDefinition(child, layout, scope)};`,
  );
  const clients = layout.children.map(
    (child) => `${memberName(child.name)}: ${clientType(child, layout, scope)}`,
  );
  const tree = [
    `format: ${GENERATED_FORMAT}`,
    `id: ${quote(layout.id)}`,
    `revision: ${quote(layout.revision)}`,
    list('home: {', homeMembers(layout), '}', 1),
    `entry: ${renderEntry(layout, scope)}`,
    ...renderParts(layout, scope),
    ...(layout.tsconfig === undefined ? [] : [`tsconfig: ${quote(layout.tsconfig)}`]),
    renderValue('options: ', layout.options, scope, 1),
    ...listedMembers(layout, scope),
    list('children: [', locals, ']', 1),
  ];
  return scope.finish(
    // A project need not have Node's types among its globals.
    layout.output.commonJs && !layout.bundle ? 'declare const __filename: string;' : '',
    ...definitions,
    block('export interface Clients {', clients, '}', ';'),
    renderSections(layout),
    block(
      `export const tree: ${scope.runtimeType('Tree')}<Clients, Sections> = ${scope.runtimeValue('declareTree')}({`,
      tree,
      '});',
    ),
    renderLoaders(layout, locals, scope),
  );
}

/** Only `createApp` uses these, so the bundle of an app without it holds none of that code. */
function renderLoaders(layout: Layout, locals: readonly string[], scope: Scope): string {
  const loaders = layout.children.flatMap((child, index) =>
    mayRunInline(child) ? [] : [list('[', [locals[index]!, loadDispatcher(child, layout)], ']', 1)],
  );
  return block(`export const loaders: ${scope.runtimeType('Loaders')} = [`, loaders, '];');
}

/** The classes that both sides must know. */
export function listedMembers(layout: Layout, scope: Scope): string[] {
  return (['errors', 'values'] as const)
    .filter((name) => layout[name].length > 0)
    .map((name) => {
      const local = scope.value({ module: layout.sibling(name), name });
      return local === name ? name : `${name}: ${local}`;
    });
}

export function homeMembers({ home }: Layout): string[] {
  const name = home.package === undefined ? [] : [`package: ${quote(home.package)}`];
  return [...name, `out: ${quote(home.out)}`];
}

export function loadDispatcher({ names }: Child, { sibling }: Layout): string {
  return `() => import(${quote(sibling(`${names.stem}.dispatcher`))})`;
}

function renderDefinition(child: Child, layout: Layout, scope: Scope): string {
  const { worker } = child;
  const members = [`name: ${quote(child.name)}`];
  if (worker) {
    const workers = child.classes ?? [worker];
    const unsavable = workers.find((each) => each.unsavable)?.unsavable;
    members.push(renderMethods({ ...child, worker }, layout, scope));
    if (mayRunInline(child)) members.push(`load: ${loadDispatcher(child, layout)}`);
    if (workers.some((each) => each.usesClients)) members.push('usesClients: true');
    if (unsavable) members.push(`unsavable: ${quote(unsavable)}`);
  }
  if (child.stages) members.push(renderStages(child.stages));
  members.push(renderValue('options: ', child.options, scope, 1));
  const define = definerOf(child, scope);
  const definition = block(`${define}<${clientType(child, layout, scope)}>({`, members, '})');
  if (!child.distributed) return definition;
  const name = child.kind === 'factory' ? 'distributedFactory' : 'distributed';
  const distributed = scope.value({ module: 'poolgen/runtime/engine', name });
  return block(`${distributed}(`, [definition], ')');
}

function renderMethods(child: WorkerChild, layout: Layout, scope: Scope): string {
  const tableOf = ({ names }: Child): string => {
    const module = layout.sibling(`${names.stem}.codec`);
    return scope.value({ module, name: 'methods', alias: `${names.value}Methods` });
  };
  if (!child.classes) return `methods: ${tableOf(child)}`;
  const classes = classesOf(child).map((each) => `[${quote(each.worker.name)}, ${tableOf(each)}]`);
  return list('classes: [', classes, ']', 1);
}

function definerOf({ kind, endpoints, classes }: Child, scope: Scope): string {
  // Each has an entry of its own, which an app without that kind does not load.
  if (kind === 'scheduler' || kind === 'pipeline') {
    return scope.value({ module: `${RUNTIME}/${kind}`, name: DEFINERS[kind] });
  }
  const name = classes ? 'defineHub' : endpoints ? 'defineEndpointPool' : DEFINERS[kind];
  return name === DEFINERS.pool ? scope.runtimeValue(name) : scope.value({ module: RUNTIME, name });
}

function clientType({ worker, names }: Child, { sibling }: Layout, scope: Scope): string {
  if (!worker) return scope.runtimeType('Tasker');
  return scope.type({ module: sibling(`${names.stem}.client`), name: `${names.type}Client` });
}

function renderEntry({ bundle, output, sibling }: Layout, scope: Scope): string {
  if (!bundle) return `{ beside: ${output.commonJs ? '__filename' : 'import.meta.url'} }`;
  return `{ source: ${scope.value({ module: sibling('host.bundle'), name: 'hostSource' })} }`;
}

function renderSections({ children }: Layout): string {
  const members = Object.entries(SECTIONS).map(([kind, section]) => {
    const names = children.filter((child) => child.kind === kind).map(({ name }) => quote(name));
    const line = `${section}: ${names.join(' | ') || 'never'}`;
    return line.length < 97 ? line : [`${section}:`, ...names].join('\n  | ');
  });
  return block('export interface Sections {', members, '}', ';');
}
