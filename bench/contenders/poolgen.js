import { transfer } from 'poolgen';

export async function open(size, options, isReal) {
  const { createApp } = await import(
    `../${isReal ? 'real-app' : 'app'}/dist/generated/pools/index.js`
  );
  const app = createApp({ pools: { jobs: { size, ...options } } });
  return { app, client: app.clients.jobs, mark: transfer, close: () => app.stop() };
}
