import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { createRequire } from 'node:module';
import { serveDashboard } from 'poolgen/dashboard';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { Fleet, until } from '../engine/fleet.js';
import { failureOf } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';
import { startPostgres } from '../support/servers.js';

const { SpanKind, SpanStatusCode, trace } = createRequire(import.meta.url)('@opentelemetry/api');
const { exporter } = await (await loadFixture('traced')).load('sdk.js');

let server;
beforeAll(async () => void (server = await startPostgres()));
afterAll(() => server?.remove());
beforeEach(() => exporter.reset());

const idOf = (span) => span.spanContext().spanId;
const spansNamed = (name) => exporter.getFinishedSpans().filter((span) => span.name === name);
const inRequest = (act) =>
  trace.getTracer('test').startActiveSpan('request', (span) => act().then(() => span));

test('a stored job continues its trace on another node, in each attempt', async () => {
  const fleet = new Fleet(server);
  const active = [];
  fleet.answer = ({ detail }) => {
    active.push(idOf(trace.getActiveSpan()));
    if (detail.attempt === 1) throw new Error('not yet');
  };
  const outcomes = [];
  const listener = ({ outcome, attempts }) => outcomes.push([outcome, attempts]);
  subscribe('poolgen:job:end', listener);
  onTestFinished(() => unsubscribe('poolgen:job:end', listener));

  const caller = fleet.caller();
  const work = caller.clients.work.$with({ retry: { attempts: 2 } });
  const request = await inRequest(() => work.$cast.ask('later'));
  await caller.stop();
  await fleet.node({ work: { isolation: 'thread' } });
  await until(() => outcomes.length === 2);

  const [sent] = spansNamed('send work.ask');
  expect(sent).toMatchObject({ kind: SpanKind.PRODUCER, parentSpanContext: request.spanContext() });
  const attempts = spansNamed('work.ask');
  const { traceId } = request.spanContext();
  const parentSpanContext = { traceId, spanId: idOf(sent), isRemote: true };
  expect(attempts).toMatchObject([{ parentSpanContext }, { parentSpanContext }]);
  expect(active).toEqual(attempts.map(idOf));
  expect(outcomes).toEqual([
    ['returned', 1],
    ['completed', 2],
  ]);
});

test("an awaited call's span has its failure, and a batch links to its items", async () => {
  const fleet = new Fleet(server);
  await fleet.node();
  const { work, rows } = fleet.caller().clients;
  await failureOf(work.refuse('no'));
  expect(spansNamed('send work.refuse')).toMatchObject([
    { kind: SpanKind.CLIENT, status: { code: SpanStatusCode.ERROR, message: 'no' } },
  ]);
  await rows.push(1);
  const links = spansNamed('rows.onBatch')[0].links.map((link) => link.context.spanId);
  expect(links).toEqual(spansNamed('send rows.onBatch').map(idOf));
  expect(links).toHaveLength(1);
});

test("the dashboard shows the engine's queue and schedules, and not its URL", async () => {
  const app = new Fleet(server).caller();
  const dashboard = await serveDashboard(app);
  onTestFinished(() => dashboard.close());
  const text = async (path) => (await fetch(dashboard.url + path)).text();
  await Promise.all([1, 2, 3].map((value) => app.clients.work.$cast.echo(value)));
  await app.clients.clock.$schedule('hourly', 'tick', '1h');

  const patiently = { timeout: 30_000 };
  await expect
    .poll(() => text('/metrics'), patiently)
    .toContain('poolgen_engine_jobs{name="work",kind="pool",state="queued"} 3');
  await expect
    .poll(async () => JSON.parse(await text('/state')).runs, patiently)
    .toMatchObject([{ owner: 'clock', name: 'hourly', when: 'every 1h' }]);
  expect(await text('/state')).not.toContain('postgres');
  expect(app.stats().work.workers.filter(({ state }) => state !== 'vacant')).toEqual([]);
});
