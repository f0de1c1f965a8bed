import { serveDashboard } from 'poolgen/dashboard';
import { onTestFinished } from 'vitest';
import { testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';

export const fixture = await loadFixture('watched');

/** An app with a dashboard. Both end with the test. */
export async function watchedApp(dashboardOptions, app = testApp(fixture)) {
  const dashboard = await serveDashboard(app, dashboardOptions);
  onTestFinished(() => dashboard.close());
  const text = async (path) => (await fetch(dashboard.url + path)).text();
  const state = async () => JSON.parse(await text('/state'));
  return { app, ...app.clients, dashboard, text, state };
}

/** Keeps one worker busy. Resolves, once it is, to a function that frees it. */
export function hold(images) {
  const controller = new AbortController();
  return new Promise((resolve) => {
    const onProgress = () => resolve(() => controller.abort());
    const job = images.$with({ signal: controller.signal, onProgress }).hold();
    job.catch(() => {});
  });
}
