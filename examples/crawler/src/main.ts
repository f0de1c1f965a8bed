import { Frontier } from './frontier.js';
import { app, fetcher } from './generated/pools/index.js';
import { startSite } from './site.js';

const site = await startSite();
const frontier = new Frontier(site.url);
app.on('retry', ({ error, delay }) => console.log(`  ${error}, trying again in ${delay} ms`));

const start = performance.now();
let pages = 0;
let mostUnderWay = 0;

// `$map` asks the frontier for a URL only when the workers are about to need one.
for await (const { links } of fetcher.$map.visit(frontier, { ordered: false })) {
  pages++;
  mostUnderWay = Math.max(mostUnderWay, frontier.underWay);
  frontier.visited(links);
}

const seconds = (performance.now() - start) / 1000;
console.log(`Crawled ${pages} pages in ${seconds.toFixed(1)} s`);
console.log(`The site got ${site.load.requests} requests, at most ${site.load.mostAtOnce} at once`);
console.log(`The pool held at most ${mostUnderWay} URLs at a time`);

await app.stop();
site.close();
