import {
  InMemorySpanExporter,
  NodeTracerProvider,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-node';
import { expect, test } from 'vitest';
import { entries, setUp } from '../kinds/pipeline/support.js';
import { createGate } from '../kinds/support.js';
import { ISOLATIONS } from '../support/apps.js';
import { watchedApp } from './support.js';

const exporter = new InMemorySpanExporter();
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();

test.each(ISOLATIONS)(
  'a trace follows each item from a source with isolation: %s',
  async (isolation) => {
    exporter.reset();
    const on = { split: () => 2, second: ({ n }) => n === 1 && Promise.reject(new Error('no')) };
    await setUp('split', { orders: entries(2), on, own: { isolation } }).pipeline.$run();
    const spans = exporter.getFinishedSpans();
    const idOf = (span) => span.spanContext().spanId;
    const items = spans
      .filter(({ name }) => name === 'split.item')
      .sort((a, b) => a.status.code - b.status.code);
    const stepsOf = (item) =>
      spans
        .filter((span) => span.parentSpanContext?.spanId === idOf(item))
        .map(({ name }) => name)
        .sort();
    expect(
      items.map((item) => [item.parentSpanContext, item.status.message, stepsOf(item)]),
    ).toEqual([
      [undefined, undefined, ['others.second', 'others.second', 'split.onAck', 'steps.split']],
      [undefined, 'no', ['others.second', 'others.second', 'split.onFail', 'steps.split']],
    ]);
    const batch = spans.find(({ name }) => name === 'sink.onBatch');
    expect(batch.links.map(({ context }) => context.spanId)).toEqual([idOf(items[0])]);
  },
);

test("the dashboard has the flow, with each stage's rate and backlog", async () => {
  const gate = createGate();
  const t = setUp('plain', { orders: entries(5), on: { second: gate.wait } });
  const { state, text } = await watchedApp(undefined, t.app);
  const flow = async () => (await state()).declarations.find(({ name }) => name === 'plain').flow;
  expect((await flow()).map(({ name }) => name)).toEqual([
    'read',
    'steps.first',
    'others.second',
    'sink',
  ]);

  const run = t.pipeline.$run();
  await t.at('second').until(5);
  expect((await flow()).map(({ backlog }) => backlog)).toEqual([5, 0, 5, 0]);
  expect(await text('/metrics')).toContain(
    'poolgen_stage_backlog{name="plain",kind="pipeline",stage="others.second",position="2"} 5',
  );
  const isMoving = async () => (await flow()).map(({ rate }) => rate > 0);
  await expect.poll(isMoving, { timeout: 10_000 }).toEqual([true, true, false, false]);
  gate.open();
  await run;
});
