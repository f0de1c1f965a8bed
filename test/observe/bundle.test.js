import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { fixture } from './support.js';

/** Bundles a script into a folder with no node_modules, and runs it there. */
async function runBundled(script) {
  const folder = mkdtempSync(join(tmpdir(), 'poolgen-observe-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const outfile = join(folder, 'app.cjs');
  const { metafile } = await build({
    stdin: { contents: script, resolveDir: fixture.folder },
    ...{ outfile, bundle: true, minify: true, platform: 'node', metafile: true },
    logLevel: 'silent',
  });
  const { stdout } = await promisify(execFile)(process.execPath, [outfile], { cwd: folder });
  return { stdout, inputs: Object.keys(metafile.inputs).join('\n') };
}

test('a bundle serves the whole dashboard, and needs nothing of OpenTelemetry', async () => {
  const { stdout, inputs } = await runBundled(`
    import { serveDashboard } from 'poolgen/dashboard';
    import { app, io } from './out/generated/pools/index.js';
    serveDashboard(app).then(async ({ url, close }) => {
      await io.run(() => {});
      for (const path of ['/main.js', '/metrics']) console.log(await (await fetch(url + path)).text());
      await close();
    });`);
  expect(stdout).toContain('Throughput');
  expect(stdout).toContain('poolgen_jobs_completed_total{name="io",kind="tasker"} 1');
  expect(inputs).not.toContain('@opentelemetry');
});

test('an app is traced by an SDK that is inside its bundle', async () => {
  const { stdout } = await runBundled(`
    import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
    import { createTasker } from 'poolgen';
    const printer = { onStart() {}, onEnd: (span) => console.log(span.name) };
    new NodeTracerProvider({ spanProcessors: [printer] }).register();
    createTasker({ name: 'io' }).run(() => {});`);
  expect(stdout).toBe('io.run\n');
});
