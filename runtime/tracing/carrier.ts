// Public types reach these, so they name nothing of OpenTelemetry, which may be absent.

/** A trace's context as text fields, such as `traceparent` and `baggage`. */
export type TraceCarrier = Record<string, string>;

export interface JobTrace {
  readonly carrier: TraceCarrier;
  /** The version of `@opentelemetry/api` that the app has registered with. */
  readonly apiVersion: string;
}
