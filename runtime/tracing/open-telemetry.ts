import type * as Api from '@opentelemetry/api';

// All 1.x copies of `@opentelemetry/api` on a thread share what is registered with them through one
// global. Joining them there needs no import, so an app without the package runs and bundles, and
// one that has it inside a bundle is still traced.

const REGISTRY = Symbol.for('opentelemetry.js.api.1');

/** The key under which a context holds its span. */
export const SPAN = Symbol.for('OpenTelemetry Context Key SPAN');

export interface Registry {
  readonly version: string;
  readonly trace?: Api.TracerProvider;
  readonly propagation?: Api.TextMapPropagator;
  context?: Api.ContextManager;
}

const shared = globalThis as { [REGISTRY]?: Registry };

/** Absent until something has been registered on this thread. */
export function openTelemetry(): Registry | undefined {
  return shared[REGISTRY];
}

/** `version` is that of the API, whose copies refuse a registry of another version. */
export function openRegistry(version: string): Registry {
  return (shared[REGISTRY] ??= { version });
}

export function rootContext(): Api.Context {
  return contextWith(new Map());
}

function contextWith(values: ReadonlyMap<symbol, unknown>): Api.Context {
  const setValue = (key: symbol, value: unknown): Api.Context =>
    contextWith(new Map(values).set(key, value));
  return {
    getValue: (key) => values.get(key),
    setValue,
    deleteValue: (key) => setValue(key, undefined),
  };
}

/** Stands for a span that is recorded on another thread or machine. */
export function remoteSpan(ids: Api.SpanContext): Api.Span {
  const ignore = (): Api.Span => span;
  const span: Api.Span = {
    spanContext: () => ids,
    isRecording: () => false,
    addEvent: ignore,
    addLink: ignore,
    addLinks: ignore,
    end: ignore,
    recordException: ignore,
    setAttribute: ignore,
    setAttributes: ignore,
    setStatus: ignore,
    updateName: ignore,
  };
  return span;
}
