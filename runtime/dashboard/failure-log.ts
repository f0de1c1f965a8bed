import { channelOf, type AppEvents } from '../base/events.js';
import { messageOf } from '../base/errors.js';
import { factsOf, propertyOf } from '../base/error-facts.js';
import type { JobDiagnostics } from '../pool/channels.js';
import { redact, redactEndpoint } from './redact.js';
import type { FailureView } from './view.js';

const MOST_FAILURES = 50;
const MOST_JOB_IDS = 10_000;
const MOST_CAUSES = 3;
const LONGEST_MESSAGE = 1000;
const LONGEST_STACK = 4000;

/**
 * An app's latest failures, with repeats counted. It listens on the diagnostics channels, because a
 * listener on the app would stop unheard failures from being logged.
 */
export class FailureLog {
  /** Oldest first. */
  private readonly entries = new Map<string, FailureView>();
  private readonly listeners = new Map<string, (message: unknown) => void>();
  private lastId = 0;

  constructor(private readonly app: object) {
    const failedJobs = new Set<string | undefined>();
    this.listen<JobDiagnostics>('job:error', ({ name, method, id, error }) => {
      if (failedJobs.size >= MOST_JOB_IDS) failedJobs.clear();
      failedJobs.add(id);
      this.add('job', `${name}.${method}`, error);
    });
    this.listen<AppEvents['failed']>('failed', ({ name, method, id, error }) => {
      // A cast's failure has just come as `job:error`. A hook's has not.
      if (!failedJobs.has(id)) this.add('job', `${name}.${method}`, error);
    });
    this.listen<AppEvents['crash']>('crash', ({ name, error }) => this.add('crash', name, error));
    this.listen<AppEvents['gaveUp']>('gaveUp', ({ name, error }) => {
      this.add('gave up', name, error);
    });
    this.listen<AppEvents['endpointDown']>('endpointDown', ({ name, endpoint, error }) => {
      this.add('endpoint', `${name} at ${redactEndpoint(endpoint)}`, error);
    });
  }

  list(): FailureView[] {
    return [...this.entries.values()].reverse();
  }

  close(): void {
    for (const [name, listener] of this.listeners) channelOf(name).unsubscribe(listener);
  }

  private listen<Message>(name: string, hear: (message: Message) => void): void {
    const listener = (message: unknown): void => {
      if ((message as { app: object }).app === this.app) hear(message as Message);
    };
    this.listeners.set(name, listener);
    channelOf(name).subscribe(listener);
  }

  private add(what: FailureView['what'], source: string, error: unknown): void {
    const { entries } = this;
    const message = redact(messageOf(error), LONGEST_MESSAGE);
    const key = `${what} ${source} ${message}`;
    const entry = entries.get(key) ?? this.createEntry(what, source, message, error);
    entry.at = Date.now();
    entry.count++;
    entries.delete(key);
    entries.set(key, entry);
    if (entries.size > MOST_FAILURES) entries.delete(entries.keys().next().value!);
  }

  private createEntry(
    what: FailureView['what'],
    source: string,
    message: string,
    error: unknown,
  ): FailureView {
    const { name, code } = factsOf(error);
    const type = redact(code ?? name, LONGEST_MESSAGE);
    const stack = stacksOf(error).join('\nCaused by: ');
    return { id: ++this.lastId, what, source, type, message, stack, at: 0, count: 0 };
  }
}

function stacksOf(error: unknown, depth = 0): string[] {
  const { stack, message } = factsOf(error);
  const cause = depth < MOST_CAUSES ? propertyOf(error, 'cause') : undefined;
  // A cause that is not an error may be the data that the job was given.
  const causes = factsOf(cause).stack === undefined ? [] : stacksOf(cause, depth + 1);
  return [redact(stack ?? message, LONGEST_STACK), ...causes];
}
