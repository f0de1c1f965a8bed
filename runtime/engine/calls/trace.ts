import type { Child } from '../../app/child.js';
import type { MemberNames } from '../../base/events.js';
import type { TraceCarrier } from '../../tracing/carrier.js';
import { startSpan } from '../../tracing/spans.js';

/** `SpanKind.CLIENT` and `SpanKind.PRODUCER` */
const CLIENT = 2;
const PRODUCER = 3;

/** The caller's side of a job that goes through the engine. The node that runs it adds a child. */
export function traceSentCall(
  child: Child,
  { method, ...names }: { readonly method: string } & Partial<MemberNames>,
  isCast: boolean,
  send: (carrier: TraceCarrier | undefined) => Promise<unknown>,
): Promise<unknown> {
  const call = { kind: child.definition.kind, name: child.name, method, ...names };
  const options = { prefix: 'send ', kind: isCast ? PRODUCER : CLIENT };
  const span = startSpan(call, options);
  if (span === undefined) return send(undefined);
  return new Promise((resolve) => resolve(send(span.trace.carrier))).then(
    (value) => {
      span.end(undefined);
      return value;
    },
    (error: unknown) => {
      span.end({ error });
      throw error;
    },
  );
}
