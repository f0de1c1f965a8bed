import { GENERATED_FORMAT } from '../runtime/base/format.js';
import type { Layout } from './layout.js';
import { INDEX_EXPORTS } from './names.js';
import { Scope } from './scope.js';
import { homeMembers, listedMembers, loadDispatcher } from './supervisor.js';
import { access, block, fileText, list, literalKey, quote } from './text.js';

/** What users import. */
export function renderIndex(layout: Layout): string {
  const { children, workers, sibling } = layout;
  const scope = new Scope(layout);
  for (const name of INDEX_EXPORTS) scope.declare(name);
  const locals = children.map(({ names }) => scope.declare(names.value));
  const [all, sections] = ['Clients', 'Sections'].map((name) =>
    scope.type({ module: sibling('supervisor'), name }),
  );
  const app = `${scope.runtimeType('App')}<${all}>`;
  const options = `${scope.runtimeType('AppOptions')}<${sections}>`;
  // With their types written out, the declarations of these exports need no checker.
  const clients = children.map(({ name, names }, index) => {
    const local = locals[index]!;
    const statement = `const ${local}: ${all}[${quote(name)}] = ${access('app.clients', name)};`;
    // A reserved word can name an export, but not a variable.
    if (local !== names.value) return `${statement}\nexport { ${local} as ${names.value} };`;
    return `export ${statement}`;
  });
  const types = workers.map(({ names }) => {
    const module = quote(sibling(`${names.stem}.client`));
    return `export type { ${names.type}Client } from ${module};`;
  });
  const tree = scope.value({ module: sibling('supervisor'), name: 'tree' });
  const loaders = scope.value({ module: sibling('supervisor'), name: 'loaders' });
  const callbacks = scope.type({ module: sibling('callbacks'), name: 'Callbacks' });
  return scope.finish(
    types.join('\n'),
    [
      '/** The app behind the clients below. Each starts on first use. */',
      `export const app: ${app} = ${scope.runtimeValue('defaultApp')}(${tree});`,
      '/** Makes an independent app, with options that override the declared ones. */',
      `export const createApp: (options?: ${options}) => ${app} =\n  /* @__PURE__ */ ${scope.runtimeValue('appFactory')}(${tree}, ${loaders});`,
      "/** Functions that workers call on the app's own thread. */",
      `export const callbacks: ${callbacks} = /* @__PURE__ */ ${scope.runtimeValue('callbacksOf')}(app);`,
    ].join('\n'),
    clients.join('\n'),
  );
}

/** What every thread and process starts with. */
export function renderHost(layout: Layout): string {
  const scope = new Scope(layout);
  const dispatchers = layout.workers.map((child) =>
    list('[', [quote(child.name), loadDispatcher(child, layout)], ']', 2),
  );
  const members = [
    `format: ${GENERATED_FORMAT}`,
    ...listedMembers(layout, scope),
    block('dispatchers: [', dispatchers, ']'),
  ];
  const runHost = scope.value({ module: 'poolgen/runtime/worker', name: 'runHost' });
  return scope.finish(block(`${runHost}({`, members, '});'));
}

/** The host and all that it imports as one CommonJS text, for apps that a bundler packs. */
export function renderHostBundle(source: string): string {
  return fileText([`export const hostSource: string = ${quote(source)};`]);
}

/** What a node runs to take jobs from the engine. */
export function renderServe(layout: Layout): string {
  const scope = new Scope(layout);
  const app = scope.value({ module: layout.sibling('index'), name: 'app' });
  return scope.finish(`${scope.runtimeValue('serve')}(${app});`);
}

export function renderErrors(layout: Layout): string {
  const scope = new Scope(layout);
  const members = layout.errors.map(
    ({ key, module }) => `${literalKey(key)}: () => import(${quote(module)})`,
  );
  const head = `export const errors: ${scope.runtimeType('ErrorModules')} = {`;
  return scope.finish(block(head, members, '};'));
}

/** Arguments are encoded as a call is made, so these modules cannot wait for first use. */
export function renderValueClasses(layout: Layout): string {
  const scope = new Scope(layout);
  scope.declare('values');
  const members = layout.values.map(
    ({ key, module }) =>
      `${literalKey(key)}: ${scope.value({ module, name: '*', alias: 'listed' })}`,
  );
  const register = scope.value({ module: 'poolgen/runtime/worker', name: 'registerValues' });
  // Two projects in one process may give one name to different classes.
  const tail = list('}, {', homeMembers(layout), '});');
  return scope.finish(block(`export const values: unknown = ${register}({`, members, tail));
}
