import { transfer } from 'poolgen';
import { createApp } from '../app/dist/generated/pools/index.js';

export function open(size, options) {
  const app = createApp({ pools: { jobs: { size, ...options } } });
  return { app, client: app.clients.jobs, mark: transfer, close: () => app.stop() };
}
