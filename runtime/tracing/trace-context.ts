import type { Context, Span, TextMapGetter, TextMapSetter } from '@opentelemetry/api';
import type { TraceCarrier } from './carrier.js';
import { openTelemetry, remoteSpan, rootContext, SPAN } from './open-telemetry.js';

const TRACEPARENT = /^00-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})$/;

const fields: TextMapGetter<TraceCarrier> & TextMapSetter<TraceCarrier> = {
  keys: (carrier) => Object.keys(carrier),
  get: (carrier, key) => carrier[key],
  set: (carrier, key, value) => void (carrier[key] = value),
};

/** A carrier that has not left its thread gives back its whole context, with the live span. */
const origins = new WeakMap<TraceCarrier, Context>();

/** What the registered propagator writes, and always a W3C `traceparent`. */
export function carrierOf(context: Context): TraceCarrier | undefined {
  const ids = (context.getValue(SPAN) as Span | undefined)?.spanContext();
  if (ids === undefined) return undefined;
  const flags = ids.traceFlags.toString(16).padStart(2, '0');
  const carrier = { traceparent: `00-${ids.traceId}-${ids.spanId}-${flags}` };
  openTelemetry()?.propagation?.inject(context, carrier, fields);
  origins.set(carrier, context);
  return carrier;
}

export function activeCarrier(): TraceCarrier | undefined {
  const context = openTelemetry()?.context?.active();
  return context && carrierOf(context);
}

/** Runs `act` as a part of the trace that `carrier` comes from. */
export function continueTrace<T>(carrier: TraceCarrier | undefined, act: () => T): T {
  const manager = carrier && openTelemetry()?.context;
  return manager ? manager.with(origins.get(carrier) ?? contextOf(carrier), act) : act();
}

function contextOf(carrier: TraceCarrier): Context {
  const context = openTelemetry()?.propagation?.extract(rootContext(), carrier, fields);
  if (context?.getValue(SPAN)) return context;
  const base = context ?? rootContext();
  const [, traceId, spanId, flags] = TRACEPARENT.exec(carrier.traceparent ?? '') ?? [];
  if (!traceId || !spanId || !flags) return base;
  const ids = { traceId, spanId, traceFlags: parseInt(flags, 16), isRemote: true };
  return base.setValue(SPAN, remoteSpan(ids));
}
