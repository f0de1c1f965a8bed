import type { ts } from 'ts-morph';
import type { Running } from '../declarations/running.js';
import { isDistributed, isInline } from '../declarations/settle.js';
import { placeOf, placeOfName, type Place } from '../diagnostics/place.js';
import type { Sources } from '../project/sources.js';
import { ShapeReader } from '../shapes/index.js';
import { readBatch } from '../workers/batch.js';
import { readSignature, type CallSignature } from '../workers/signature.js';

/** Checks all that a declaration's types say will cross between threads, processes or machines. */
export function checkSendable(running: Running, sources: Sources): void {
  const { class: worker, kind, options } = running;
  const hasOwnHeap = !isInline(kind, options);
  if (!hasOwnHeap && !isDistributed(options)) return;
  const reader = new ShapeReader(sources.checker, sources.program);
  const fix = isDistributed(options)
    ? 'Use plain data.'
    : 'Use plain data, or declare isolation: inline, which passes references.';

  const check = (type: ts.Type, owner: string, name: string, place: Place): void => {
    for (const { path, reason } of reader.read(type).problems) {
      sources.report.error(place, `${owner} cannot be sent: ${name}${path} is ${reason}.`, fix);
    }
  };
  const checkResult = ({ result, signature }: CallSignature, what: string, node: ts.Node): void => {
    const annotation = signature.declaration?.type;
    const place = annotation ? placeOf(annotation) : placeOfName(node);
    check(result, `The result of ${what}`, 'result', place);
  };
  const checkCall = (call: CallSignature, what: string, node: ts.Node): void => {
    for (const parameter of call.parameters) {
      const place = placeOfName(parameter.node ?? node);
      check(parameter.type, `An argument of ${what}`, parameter.name, place);
    }
    checkResult(call, what, node);
  };

  for (const job of running.jobs) {
    const what = `${worker.name}.${job.name}`;
    if (kind !== 'batcher') {
      for (const call of job.calls) checkCall(call, what, job.node);
      continue;
    }
    const element = readBatch(job.widest, false, sources)?.element;
    const [list] = job.widest.parameters;
    if (element)
      check(element, `An item of ${what}`, `${list!.name}[]`, placeOfName(list!.node ?? job.node));
    checkResult(job.widest, what, job.node);
  }
  if (!hasOwnHeap) return;

  for (const { path, symbol } of running.functions) {
    if (path[0] !== 'callbacks') continue;
    for (const signature of sources.checker.getTypeOfSymbol(symbol).getCallSignatures()) {
      checkCall(
        readSignature(signature, sources),
        `the callback ${path[1]}`,
        symbol.valueDeclaration!,
      );
    }
  }
  const onHibernate = worker.method('onWake') && worker.method('onHibernate');
  for (const signature of onHibernate?.signatures ?? []) {
    checkResult(readSignature(signature, sources), `${worker.name}.onHibernate`, onHibernate!.node);
  }
  const [context] = worker.method('onInit')?.signatures[0]?.parameters ?? [];
  const args =
    context && sources.checker.getTypeOfSymbol(context).getNonNullableType().getProperty('args');
  if (args && context.valueDeclaration) {
    const owner = `The args of ${worker.name}.onInit`;
    check(sources.checker.getTypeOfSymbol(args), owner, 'args', placeOf(context.valueDeclaration));
  }
}
