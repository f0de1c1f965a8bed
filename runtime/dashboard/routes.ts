import type { IncomingMessage, RequestListener } from 'node:http';
import { METRICS_TYPE } from './metrics.js';
import icon from './page/icon.svg?text';
import html from './page/index.html?text';
import script from './page/main.ts?text';
import styles from './page/styles.css?text';
import type { Watch } from './watch.js';

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  // The browser itself then refuses to parse any string as markup.
  "require-trusted-types-for 'script'",
];

const HEADERS = {
  allow: 'GET, HEAD',
  'cache-control': 'no-store',
  'content-security-policy': POLICY.join('; '),
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

const ROUTES = new Map<string, [type: string, body: (watch: Watch) => string | Promise<string>]>([
  ['/', ['text/html', () => html]],
  ['/main.js', ['text/javascript', () => script]],
  ['/styles.css', ['text/css', () => styles]],
  ['/icon.svg', ['image/svg+xml', () => icon]],
  ['/state', ['application/json', async (watch) => JSON.stringify(await watch.view())]],
  ['/metrics', [METRICS_TYPE, (watch) => watch.metrics()]],
]);

type Reply = [status: number, body: string, type?: string];

export function createHandler(
  watch: Watch,
  allowsHost: (header: string | undefined) => boolean,
): RequestListener {
  const replyTo = async ({ headers, method, url = '' }: IncomingMessage): Promise<Reply> => {
    if (!allowsHost(headers.host)) return [403, 'Unknown host. Add its name to allowedHosts.\n'];
    if (method !== 'GET' && method !== 'HEAD') return [405, 'The dashboard is read-only.\n'];
    const [type, body] = ROUTES.get(url.split('?')[0]!) ?? [];
    if (body === undefined) return [404, 'There is no such page.\n'];
    try {
      return [200, await body(watch), type!];
    } catch (error) {
      // Looking at an app must never bring it down.
      console.error('poolgen: the dashboard could not read the app:', error);
      return [500, "The app could not be read. The cause is in the app's log.\n"];
    }
  };
  return (request, response) => {
    void replyTo(request).then(([status, body, type = 'text/plain']) => {
      response
        .writeHead(status, { ...HEADERS, 'content-type': `${type}; charset=utf-8` })
        .end(body);
    });
  };
}
