import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout } from 'node:timers/promises';

const SECTIONS = 40;
const PAGES = 50;

/** A slow site on this machine. Every tenth page fails the first time that it is asked for. */
export async function startSite() {
  const load = { requests: 0, atOnce: 0, mostAtOnce: 0 };
  const asked = new Set<number>();
  const server = createServer(async (request, response) => {
    load.requests++;
    load.mostAtOnce = Math.max(load.mostAtOnce, ++load.atOnce);
    await setTimeout(100);
    load.atOnce--;

    const page = Number(request.url!.slice(1));
    if (page % 10 === 9 && !asked.has(page)) response.statusCode = 503;
    asked.add(page);
    // The front page links to each section, and every other page to the one after it.
    const links = Array.from(
      { length: page === 0 ? SECTIONS : 1 },
      (_, i) => (page + 1 + i) % PAGES,
    );
    response.end(links.map((link) => `<a href="/${link}">Page ${link}</a>`).join('\n'));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  return { url: `http://127.0.0.1:${port}/0`, load, close: () => server.close() };
}
