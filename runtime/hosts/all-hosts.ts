import type { HostFactories } from './create-host.js';
import { inlineHost } from './inline-host.js';
import { processHost } from './process-host.js';
import { threadHost } from './thread-host.js';

/** For options that can change an isolation at run time. Otherwise, a bundle has only what it declares. */
export const allHosts: HostFactories = {
  thread: threadHost,
  process: processHost,
  inline: inlineHost,
};
