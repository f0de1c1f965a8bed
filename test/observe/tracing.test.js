import { AsyncLocalStorage } from 'node:async_hooks';
import { execFile } from 'node:child_process';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { createTasker } from 'poolgen';
import { beforeEach, describe, expect, test } from 'vitest';
import { failureOf, ISOLATIONS, testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';

const { context, propagation, SpanStatusCode, trace } = createRequire(import.meta.url)(
  '@opentelemetry/api',
);
const fixture = await loadFixture('traced');
const { exporter } = await fixture.load('sdk.js');

beforeEach(() => exporter.reset());

const idOf = (span) => span.spanContext().spanId;
const spansNamed = (name) => exporter.getFinishedSpans().filter((span) => span.name === name);
const childOf = (parent) =>
  exporter.getFinishedSpans().find((span) => span.parentSpanContext?.spanId === idOf(parent));

/** Runs `act` in a new trace. */
function inRequest(act) {
  return trace
    .getTracer('test')
    .startActiveSpan('request', async (request) => ({ request, result: await act() }));
}

describe.each(ISOLATIONS)('%s', (isolation) => {
  const clients = () => testApp(fixture, { isolation }).clients;

  test("a job is a child of its caller's span, and the parent of its worker's spans", async () => {
    const { instrumented } = clients();
    const names = Array.from({ length: 12 }, (_, i) => `step ${i}`);
    const calls = names.map((name) => inRequest(() => instrumented.ownSpan(name)));
    for (const { request, result } of await Promise.all(calls)) {
      const job = childOf(request);
      expect(job.name).toBe('instrumented.ownSpan');
      expect(result).toEqual({ traceId: request.spanContext().traceId, spanId: idOf(job) });
    }
  });

  test('baggage reaches its own job and no other', async () => {
    const { instrumented } = clients();
    const baggage = propagation.createBaggage({ tenant: { value: 'acme' } });
    const withBaggage = propagation.setBaggage(context.active(), baggage);
    const calls = [
      context.with(withBaggage, () => instrumented.baggage('tenant')),
      instrumented.baggage('tenant'),
    ];
    expect(await Promise.all(calls)).toEqual(['acme', undefined]);
  });

  test('the span is active in a worker with no SDK, and all through a stream', async () => {
    const { plain } = clients();
    expect(await plain.activeSpan()).toBe(idOf(spansNamed('plain.activeSpan')[0]));
    const seen = [];
    for await (const id of plain.activeSpans()) seen.push(id);
    const [stream] = spansNamed('plain.activeSpans');
    expect(seen).toEqual([idOf(stream), idOf(stream)]);

    await plain.annotate('from the job');
    const { note } = spansNamed('plain.annotate')[0].attributes;
    expect(note).toBe(isolation === 'inline' ? 'from the job' : undefined);
  });

  test("a worker's calls are children of the span that is active where it makes them", async () => {
    const { request, result } = await inRequest(() => clients().relaying.callTwice());
    const job = childOf(request);
    const parents = spansNamed('plain.activeSpan').map((span) => span.parentSpanContext.spanId);
    expect(job.name).toBe('relaying.callTwice');
    expect(parents).toEqual([idOf(job), result]);
  });

  test('a span records retries and the failure', async () => {
    const error = await failureOf(clients().plain.$with({ id: 'job-1' }).failUntil(3));
    const [span] = spansNamed('plain.failUntil');
    expect(span.status).toEqual({ code: SpanStatusCode.ERROR, message: 'attempt 2 failed' });
    expect(span.attributes).toEqual({
      'poolgen.kind': 'pool',
      'poolgen.name': 'plain',
      'poolgen.method': 'failUntil',
      'poolgen.job.id': 'job-1',
      'poolgen.isolation': isolation,
      'poolgen.attempts': 2,
      'error.type': 'RangeError',
    });
    expect(span.events).toMatchObject([
      { name: 'retry', attributes: { 'exception.message': 'attempt 1 failed' } },
      { name: 'exception', attributes: { 'exception.stacktrace': error.stack } },
    ]);
  });
});

test("a tasker's closure runs in its own span, and in the rest of its caller's context", async () => {
  const tasker = createTasker({ name: 'io', limit: 1 });
  const storage = new AsyncLocalStorage();
  const task = () => ({ active: idOf(trace.getActiveSpan()), store: storage.getStore() });
  const calls = [0, 1].map((i) => inRequest(() => storage.run(i, () => tasker.run(task))));
  for (const [i, { request, result }] of (await Promise.all(calls)).entries()) {
    expect(result).toEqual({ active: idOf(childOf(request)), store: i });
  }
});

test('a batch starts a trace, with a link to each span that pushed to it', async () => {
  const { rows } = testApp(fixture).clients;
  const pushes = await Promise.all([
    inRequest(() => Promise.all([rows.push(1), rows.push(2)])),
    inRequest(() => rows.push(3)),
  ]);
  const [batch] = spansNamed('rows.onBatch');
  expect(batch.parentSpanContext).toBeUndefined();
  expect(batch.links.map((link) => link.context.spanId)).toEqual(
    pushes.map(({ request }) => idOf(request)),
  );
});

test('a tick is no part of the trace that scheduled it', async () => {
  const { clock } = testApp(fixture).clients;
  await inRequest(() => clock.$schedule('soon', 'tick', new Date()));
  await expect.poll(() => spansNamed('clock.tick'), { timeout: 30_000 }).toHaveLength(1);
  expect(spansNamed('clock.tick')[0].parentSpanContext).toBeUndefined();
});

test("a cast's span lasts until its job ends", async () => {
  const { plain } = testApp(fixture).clients;
  plain.$pause();
  await plain.$cast.activeSpan();
  expect(spansNamed('plain.activeSpan')).toHaveLength(0);
  plain.$resume();
  await plain.$idle();
  expect(spansNamed('plain.activeSpan')).toHaveLength(1);
});

test.each([
  ['', 1],
  ['off', 0],
])('with POOLGEN_TRACE=%s, a call makes %i spans', async (POOLGEN_TRACE, count) => {
  const script = `
    import { exporter } from './sdk.js';
    import { plain } from './generated/pools/index.js';
    await plain.activeSpan();
    process.stdout.write(String(exporter.getFinishedSpans().length));`;
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ['--input-type=module', '-e', script],
    { cwd: join(fixture.folder, 'out'), env: { ...process.env, POOLGEN_TRACE } },
  );
  expect(stdout).toBe(String(count));
});
