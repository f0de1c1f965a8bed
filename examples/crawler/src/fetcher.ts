import { Pool, type JobContext } from 'poolgen';

export interface Page {
  url: string;
  links: string[];
}

/** The rate limit is for the pool as a whole, and retries count against it too. */
@Pool({
  name: 'fetcher',
  size: 2,
  concurrency: 3,
  rateLimit: { max: 10, per: '500ms' },
  retry: { attempts: 3, backoff: '100ms', factor: 2 },
  timeout: '10s',
})
export class Fetcher {
  async visit(url: string, { signal }: JobContext): Promise<Page> {
    const response = await fetch(url, { signal });
    const html = await response.text();
    if (!response.ok) throw new Error(`${url} answered ${response.status}`);
    const links = [...html.matchAll(/href="([^"]+)"/g)].map(([, href]) => new URL(href, url).href);
    return { url, links };
  }
}
