/// <reference lib="esnext.disposable" preserve="true" />
import { once } from 'node:events';
import { createServer } from 'node:http';
import { isIPv6, type AddressInfo } from 'node:net';
import { supervisorOf, type App } from '../app/app.js';
import type { Fields } from '../options/schema.js';
import { checkNow } from '../options/settings.js';
import { hostCheck } from './host-check.js';
import { createHandler } from './routes.js';
import { Watch } from './watch.js';

export interface DashboardOptions {
  /** The default, 0, takes any free port. */
  port?: number | undefined;
  /** The address to listen on. The default, `127.0.0.1`, is reachable from this machine only. */
  host?: string | undefined;
  /** Other names under which the page is asked for, such as a proxy's. They have no port. */
  allowedHosts?: readonly string[] | undefined;
}

export interface Dashboard {
  readonly url: string;
  readonly port: number;
  close(): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
}

const FIELDS: Fields = {
  port: { type: 'number', whole: true, min: 0, max: 65535 },
  host: { type: 'text' },
  allowedHosts: { type: 'list', of: { type: 'text' } },
};

/** Serves a live, read-only page about `app`, and Prometheus metrics at `/metrics`. */
export async function serveDashboard(
  app: Pick<App, 'start' | 'stop'>,
  options?: DashboardOptions,
): Promise<Dashboard> {
  // Throws for what is no app, before a port is taken.
  supervisorOf(app);
  const given = checkNow('serveDashboard', FIELDS, options) as DashboardOptions;
  // An empty host, as from an unset variable, must not mean every interface.
  const host = given.host || '127.0.0.1';
  const server = createServer().listen(given.port ?? 0, host);
  await once(server, 'listening');

  const { address, port } = server.address() as AddressInfo;
  const watch = new Watch(app);
  const allowsHost = hostCheck(address, [host, ...(given.allowedHosts ?? [])]);
  server.on('request', createHandler(watch, allowsHost));
  // Whether the process stays alive is for the watch to say, not for an open browser tab.
  server.unref().on('connection', (socket) => socket.unref());

  const close = (): Promise<void> =>
    new Promise((resolve) => {
      watch.close();
      server.close(() => resolve()).closeAllConnections();
    });
  return { url: urlOf(address, port), port, close, [Symbol.asyncDispose]: close };
}

function urlOf(address: string, port: number): string {
  if (address === '0.0.0.0' || address === '::') return `http://localhost:${port}`;
  return `http://${isIPv6(address) ? `[${address}]` : address}:${port}`;
}
