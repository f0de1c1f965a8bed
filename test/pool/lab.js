// A pool of the `lab` fixture, with the journal and the gates by which a test follows and steers it.
import { testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';
import { range } from './helpers.js';
import { Journal } from './journal.js';

export * from './helpers.js';
export { Journal };

export const fixture = await loadFixture('lab');

/** An app whose pools all have these options, and one worker each unless they say otherwise. */
export function openLab(isolation, { args, ...options } = {}, appOptions = {}) {
  const journal = new Journal();
  const own = (name) => [
    name,
    { size: 1, args: { folder: journal.folder, ...args }, ...options, ...appOptions.pools?.[name] },
  ];
  const pools = Object.fromEntries(['lab', 'annex', 'judged', 'keeper'].map(own));
  const app = testApp(fixture, { isolation, ...appOptions, pools });

  /** Starts a job that runs until its gate is opened. `done` is the call. */
  async function occupy(client, tag = 'busy', action = 'hold') {
    const done = client.act(tag, action);
    done.catch(() => {});
    await journal.sees(tag);
    const release = () => {
      journal.open(tag);
      return done;
    };
    return { done, release };
  }
  return { app, ...app.clients, journal, occupy };
}

/** After quick calls on every worker, the pool hands `act` jobs over before a worker is free. */
export async function warmUp(client) {
  await client.$all.whoami();
  await Promise.all(range(200).map(() => client.act('')));
}
