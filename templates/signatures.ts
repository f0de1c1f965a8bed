import type { JobModel, ParameterModel, SignatureModel } from './model.js';
import type { Scope } from './scope.js';
import { docComment, list, memberName } from './text.js';

/** The ways in which a client offers a job. */
export type Form = 'call' | 'cast' | 'map' | 'all' | 'mapAll';

/** Whether a job takes several arguments, so that the items of `$map` are tuples. */
function takesSeveral(job: JobModel): boolean {
  return job.parameters.length > 1 || job.parameters.some((parameter) => parameter.rest);
}

export function renderSignatures(job: JobModel, form: Form, scope: Scope): string[] {
  if (job.stream && form !== 'call') return [];
  return job.signatures.map((signature) => {
    const parameters =
      form === 'map' || form === 'mapAll'
        ? mapParameters(job, signature, scope)
        : signature.parameters.map((parameter) => renderParameter(parameter, scope));
    const result = renderResult(job, signature, form, scope);
    const generics = renderTypeParameters(signature, [...parameters, result].join(), scope);
    const head = `${memberName(job.name)}${generics}(`;
    return docComment(signature.doc) + list(head, parameters, `): ${result}`, 1);
  });
}

export function renderParameter(
  { name, type, optional, rest }: ParameterModel,
  scope: Scope,
): string {
  return `${rest ? '...' : ''}${name}${optional ? '?' : ''}: ${scope.print(type)}`;
}

function mapParameters(job: JobModel, { parameters }: SignatureModel, scope: Scope): string[] {
  const [only] = parameters;
  let item = 'unknown';
  if (takesSeveral(job)) {
    item = `readonly [${parameters.map((each) => renderParameter(each, scope)).join(', ')}]`;
  } else if (only) {
    item = scope.print(only.type);
    if (only.optional) item = `${/=>| extends /.test(item) ? `(${item})` : item} | undefined`;
  }
  return [
    `source: ${scope.runtimeType('Source')}<${item}>`,
    `options?: ${scope.runtimeType('MapOptions')}`,
  ];
}

function renderResult(job: JobModel, signature: SignatureModel, form: Form, scope: Scope): string {
  if (form === 'cast') return 'Promise<void>';
  const result = scope.print(signature.result);
  if (form === 'all') return `Promise<PromiseSettledResult<${result}>[]>`;
  if (form === 'mapAll') return `AsyncIterable<PromiseSettledResult<${result}>[]>`;
  return form === 'map' || job.stream ? `AsyncIterable<${result}>` : `Promise<${result}>`;
}

/** A cast has no result, and a type parameter that only the result used would be an error. */
export function renderTypeParameters(
  signature: SignatureModel,
  users: string,
  scope: Scope,
): string {
  const unused = new Set(signature.typeParameters);
  const pending = [users];
  for (const text of pending) {
    const words = new Set(text.split(/[^\p{ID_Continue}$]+/u));
    for (const parameter of unused) {
      if (!words.has(parameter.name)) continue;
      unused.delete(parameter);
      pending.push(scope.print(parameter.text));
    }
  }
  const kept = signature.typeParameters.filter((parameter) => !unused.has(parameter));
  return kept.length > 0 ? `<${kept.map(({ text }) => scope.print(text)).join(', ')}>` : '';
}
