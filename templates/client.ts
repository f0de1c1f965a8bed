import { renderChecks } from './checks.js';
import type { Layout, WorkerChild } from './layout.js';
import type { TypeText, WorkerModel } from './model.js';
import { Scope } from './scope.js';
import { renderSignatures, type Form } from './signatures.js';
import { block } from './text.js';

const FORMS: Readonly<Record<Form, string>> = {
  call: 'Calls',
  cast: 'Casts',
  map: 'Maps',
  all: 'All',
  mapAll: 'MapsAll',
};

/** The types of one declaration's client. It imports no value, so it loads no user's code. */
export function renderClient(child: WorkerChild, layout: Layout): string {
  const { worker, names, kind } = child;
  const scope = new Scope(layout);
  const client = scope.declare(names.type + (child.classes ? 'Class' : 'Client'));
  const changes = scope.declare(`${names.type}Changes`);
  scope.reserve(typesOf(worker));

  const sections: string[] = [];
  const typeArguments: string[] = [];
  if (kind !== 'batcher') {
    const jobs = scope.declare(`${names.type}Jobs`);
    sections.push(...renderJobs(child, jobs, scope));
    typeArguments.push(jobs);
  }
  typeArguments.push(...worker.clientArguments.map((type) => scope.print(type)));

  const base = scope.runtimeType(baseOf(child));
  return scope.finish(
    ...worker.copies.map((copy) => scope.print(copy)),
    ...sections,
    `export type ${client} = ${base}<${typeArguments.join(', ')}>;`,
    renderChecks(worker, changes, scope),
  );
}

function baseOf({ kind, distributed, classes }: WorkerChild): string {
  if (classes) return 'ClassTypes';
  const role = `${kind.charAt(0).toUpperCase()}${kind.slice(1)}Client`;
  return distributed ? `Distributed${role}` : role;
}

function renderJobs(
  { worker, names, broadcast }: WorkerChild,
  name: string,
  scope: Scope,
): string[] {
  const forms = (Object.keys(FORMS) as Form[]).filter((form) => broadcast || form !== 'mapAll');
  const named = new Map(forms.map((form) => [form, scope.declare(names.type + FORMS[form])]));
  const interfaces = forms.map((form) => {
    const members = worker.jobs.flatMap((job) => renderSignatures(job, form, scope));
    return block(`export interface ${named.get(form)} {`, members, '}', ';');
  });
  const members = [
    ...forms.map((form) => `${form}: ${named.get(form === 'call' && broadcast ? 'all' : form)}`),
    `one: ${named.get('call')}`,
  ];
  return [...interfaces, block(`export interface ${name} {`, members, '}', ';')];
}

function typesOf({ checks, jobs, clientArguments, copies }: WorkerModel): TypeText[] {
  const inSignatures = [
    ...jobs.flatMap((job) => job.signatures),
    ...checks.map(({ built }) => built),
  ].flatMap(({ typeParameters, parameters, result }) => [
    ...typeParameters.map(({ text }) => text),
    ...parameters.map(({ type }) => type),
    result,
  ]);
  return [...inSignatures, ...clientArguments, ...copies];
}
