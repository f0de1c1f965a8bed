// Quick jobs wait on the worker's side, where it may start them at any moment. So whatever is to
// overtake them has to take them back before its call returns.
import { describe, expect, it } from 'vitest';
import { freeze, KILLABLE, openLab, tags, warmUp } from './lab.js';

const OVERTAKERS = {
  'a higher priority': (lab) => lab.$with({ priority: 'high' }).act('urgent'),
  $all: (lab) => lab.$all.act('urgent'),
};

describe.each(KILLABLE)('on %s', (isolation) => {
  it.each(Object.keys(OVERTAKERS))('%s overtakes jobs that were sent ahead', async (name) => {
    const { lab, journal } = openLab(isolation);
    await warmUp(lab);
    const calls = [lab.act('busy', 'block'), ...tags('ahead', 3).map((tag) => lab.act(tag))];
    // From the turn that sends them, no timer gets to take them back from behind the slow job.
    await new Promise(setImmediate);
    journal.blocksUntil('busy');
    calls.push(OVERTAKERS[name](lab));
    journal.open('busy');
    // The worker is free now, and would start whatever was left with it.
    freeze(100);
    await Promise.all(calls);
    expect(journal.jobs).toEqual(['busy', 'urgent', ...tags('ahead', 3)]);
  });
});
