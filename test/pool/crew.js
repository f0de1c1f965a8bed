// An app of the `crew` fixture, whose jobs, hooks and callbacks run the scripts that a test writes.
import { test as base } from 'vitest';
import { loadFixture } from '../support/fixture.js';
import { KILLABLE } from './helpers.js';
import { Journal } from './journal.js';

export * from './helpers.js';

const fixture = await loadFixture('crew');
export const { script } = await fixture.load('script.js');

const SECTIONS = { pools: ['front', 'back', 'linked'], batchers: ['belt'], factories: ['cells'] };

/**
 * Options go by declaration. Unless they say otherwise, `front` is on a thread and the rest are
 * inline. The members of `cells` share one host.
 */
function openCrew(onFinished, journal, options) {
  const own = (name) => {
    const { args, ...rest } = options[name] ?? {};
    const shared = name === 'cells' && KILLABLE.includes(rest.isolation) && { hosts: 1 };
    return [name, { args: { folder: journal.folder, ...args }, ...shared, ...rest }];
  };
  const sections = Object.entries(SECTIONS).map(([section, names]) => [
    section,
    Object.fromEntries(names.map(own)),
  ]);
  const taskers = { chores: options.chores ?? {} };
  const app = fixture.createApp({ ...Object.fromEntries(sections), taskers });
  onFinished(() => {
    // Casts that are left over, and hooks that are cut short, would be logged.
    app.on('failed', () => {});
    return app.stop({ timeout: 0 });
  });
  return { app, journal, ...app.clients };
}

/** Gives each test `open(options)`, which also cleans up after tests that run concurrently. */
export const it = base.extend({
  open: ({ onTestFinished }, use) =>
    use((options = {}) => openCrew(onTestFinished, new Journal(onTestFinished), options)),
});

/** A script that writes its tag, and returns it once the gate of that name is open. */
export const held = (tag) =>
  script(async ({ note, pass }, tag) => {
    note(tag);
    await pass(tag);
    return tag;
  }, tag);

/** The same, but it keeps its thread meanwhile. */
export const blocking = (tag) =>
  script(({ note, block }, tag) => {
    note(tag);
    block(tag);
    return tag;
  }, tag);

export const noting = (line) => script(({ note }, line) => note(line), line);
export const returning = (value) => script((_, value) => value, value);
export const exiting = script(() => process.exit(1));
export const retiring = script(({ job }) => job.retire());
