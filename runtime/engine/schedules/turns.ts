import { ignore } from '../link/session.js';

/** Orders a node's changes to one schedule, and lets those to different ones run side by side. */
export class Turns {
  private readonly lastOf = new Map<string, Promise<unknown>>();
  private lastOfAll: Promise<unknown> = Promise.resolve();

  /** With no name, `act` concerns every schedule. */
  take<T>(name: string | undefined, act: () => Promise<T>): Promise<T> {
    const { lastOf } = this;
    if (name === undefined) {
      const done = Promise.all([this.lastOfAll, ...lastOf.values()]).then(act);
      lastOf.clear();
      this.lastOfAll = done.catch(ignore);
      return done;
    }
    const done = (lastOf.get(name) ?? this.lastOfAll).then(act);
    const last: Promise<unknown> = done
      .catch(ignore)
      .then(() => lastOf.get(name) === last && lastOf.delete(name));
    lastOf.set(name, last);
    return done;
  }
}
