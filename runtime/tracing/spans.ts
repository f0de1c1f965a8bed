import type { Attributes, Span } from '@opentelemetry/api';
import type { JobTrace } from './carrier.js';
import { openTelemetry, rootContext, SPAN } from './open-telemetry.js';
import { carrierOf } from './trace-context.js';
import { factsOf } from '../base/error-facts.js';
import type { MemberNames } from '../base/events.js';

/** `SpanKind.INTERNAL` and `SpanStatusCode.ERROR` */
const INTERNAL = 0;
const ERROR = 2;

/** The span of one call. The exported types name nothing of OpenTelemetry, which may be absent. */
export interface CallSpan {
  /** Makes this span the active one where the job runs. */
  readonly trace: JobTrace;
  retried(error: unknown, attempt: number, delay: number): void;
  end(failure: { error: unknown } | undefined, attempts?: number): void;
}

export interface TracedCall extends Readonly<MemberNames> {
  readonly kind: string;
  readonly name: string;
  readonly method: string;
  readonly id?: string;
}

export interface SpanOptions {
  readonly prefix?: string;
  readonly kind?: number;
  /** Absent where the job does not run. */
  readonly isolation?: string;
  /** What `activeSpan` gave for other callers. */
  readonly causes?: readonly (object | undefined)[] | undefined;
}

/** Registering a tracer provider switches tracing on, unless the environment says otherwise. */
export function isTracing(): boolean {
  if (openTelemetry()?.trace === undefined) return false;
  return !/^(0|off|false|no)$/i.test(process.env.POOLGEN_TRACE ?? '');
}

/** For a later span to link to. */
export function activeSpan(): object | undefined {
  return openTelemetry()?.context?.active().getValue(SPAN) as Span | undefined;
}

/** Starts a child of the active span. */
export function startSpan(call: TracedCall, options: SpanOptions): CallSpan | undefined {
  const { prefix = '', kind = INTERNAL, isolation, causes = [] } = options;
  const registry = openTelemetry();
  if (registry?.trace === undefined) return undefined;
  const parent = registry.context?.active() ?? rootContext();
  const attributes = {
    'poolgen.kind': call.kind,
    'poolgen.name': call.name,
    'poolgen.method': call.method,
    ...(call.member !== undefined && { 'poolgen.member': call.member }),
    ...(call.memberClass && { 'poolgen.member.class': call.memberClass }),
    ...(isolation && { 'poolgen.job.id': call.id, 'poolgen.isolation': isolation }),
  };
  const linked = [...new Set(causes)].filter((cause) => cause !== undefined) as Span[];
  const links = linked.map((cause) => ({ context: cause.spanContext() }));
  const tracer = registry.trace.getTracer('poolgen');
  const name = `${prefix}${call.name}.${call.method}`;
  const span = tracer.startSpan(name, { kind, attributes, links }, parent);
  return {
    trace: { carrier: carrierOf(parent.setValue(SPAN, span))!, apiVersion: registry.version },
    retried(error, attempt, delay) {
      const details = { 'poolgen.attempt': attempt, 'poolgen.retry.delay_ms': delay };
      span.addEvent('retry', { ...exceptionAttributes(error), ...details });
    },
    end(failure, attempts) {
      if (attempts !== undefined) span.setAttribute('poolgen.attempts', attempts);
      if (failure) {
        const { name, code, message } = factsOf(failure.error);
        span.setAttribute('error.type', code ?? name);
        span.addEvent('exception', exceptionAttributes(failure.error));
        span.setStatus({ code: ERROR, message });
      }
      span.end();
    },
  };
}

function exceptionAttributes(error: unknown): Attributes {
  const { name, message, stack } = factsOf(error);
  return {
    'exception.type': name,
    'exception.message': message,
    ...(stack && { 'exception.stacktrace': stack }),
  };
}
