import { Alarm } from '../../base/alarm.js';
import { sharedScope } from '../../base/caller.js';
import { PoolgenError } from '../../base/errors.js';
import { TimeLimit } from '../../base/time-limit.js';
import type { LazyExport } from '../../options/deferred.js';
import { reconnectDelay, type EndpointSettings } from './settings.js';

export interface DiscoveryListener {
  discovered(urls: readonly string[]): void;
  discoveryFailed(error: unknown): void;
}

/** Asks the user's function which endpoints there are, again and again, one question at a time. */
export class Discovery {
  /** Set from `start` until its first question is answered, or has failed. */
  firstAnswer: Promise<void> | undefined;
  /** Stands for the time from one `start` to its `stop`. An answer from an earlier one is dropped. */
  private run: object | undefined;
  private next: Alarm | undefined;

  constructor(
    private readonly discover: LazyExport<() => unknown>,
    private readonly settings: EndpointSettings,
    private readonly listener: DiscoveryListener,
  ) {}

  start(): void {
    this.stop();
    const run = (this.run = {});
    this.firstAnswer = sharedScope.runInAsyncScope(() => this.poll(run, 0));
  }

  stop(): void {
    this.next?.cancel();
    this.run = this.firstAnswer = undefined;
  }

  private async poll(run: object, failuresBefore: number): Promise<void> {
    const { settings, listener } = this;
    const answer = await this.ask().catch((error: unknown) => ({ error }));
    if (run !== this.run) return;
    const failures = 'error' in answer ? failuresBefore + 1 : 0;
    const wait = failures > 0 ? reconnectDelay(settings, failures) : Infinity;
    this.next = new Alarm(Math.min(wait, settings.discoverEvery), () => {
      void this.poll(run, failures);
    });
    this.firstAnswer = undefined;
    if ('error' in answer) listener.discoveryFailed(answer.error);
    else listener.discovered(answer);
  }

  private async ask(): Promise<readonly string[]> {
    const { connectTimeout } = this.settings;
    let limit: TimeLimit | undefined;
    const urls = await new Promise((resolve, reject) => {
      const message = `discover took over ${connectTimeout} ms (endpoints.connectTimeout)`;
      limit = new TimeLimit(connectTimeout, () =>
        reject(new PoolgenError('POOLGEN_TIMEOUT', message)),
      );
      const answer = this.discover.load().then((discover) => discover());
      answer.then(resolve, reject);
    }).finally(() => limit!.cancel());
    if (Array.isArray(urls) && urls.every((url): url is string => typeof url === 'string')) {
      return urls;
    }
    // The answer may hold credentials, so it is not quoted.
    throw new PoolgenError('POOLGEN_BAD_CONFIG', 'discover must return an array of strings');
  }
}
