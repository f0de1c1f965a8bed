// One run of the real core and the real worker-side runner, decided by its seed alone.
import { Dice } from '../chaos/dice.js';
import { checkCalls } from './check-calls.js';
import * as killChecks from './check-kills.js';
import { checkKeyLimits, checkNamedMembers } from './check-members.js';
import { checkNothingIsLeft, checkWorkers } from './check-workers.js';
import { declareApp } from './declare.js';
import { flows } from './flows/play.js';
import { playStorm } from './storm.js';
import { Story } from './story.js';
import { Phase, World } from './world.js';

const MOST_EVENTS = 400_000;
const EVENTS = [
  'ready',
  'failed',
  'retry',
  'crash',
  'restart',
  'gaveUp',
  'hibernate',
  'wake',
  'endpointDown',
];

const calls = {
  createStory: (dice) => new Story(dice, killChecks),
  declare: declareApp,
  play: playStorm,
  checks: [checkCalls, checkWorkers, checkNamedMembers, checkKeyLimits, checkNothingIsLeft],
};

/** Every fourth seed draws an app of pipelines. */
export async function simulate(seed) {
  const scenario = seed % 4 === 3 ? flows : calls;
  const world = new World(new Dice(seed, 'run'));
  const story = scenario.createStory(new Dice(seed, 'app'));
  const crash = (error) => story.violate(`nothing caught ${error?.stack ?? error}`);
  process.on('uncaughtException', crash).on('unhandledRejection', crash);

  world.schedule(world.app, 0, Phase.timers, () => {
    Object.assign(story, scenario.declare(story));
    for (const type of EVENTS) story.app.on(type, (event) => story.hear(type, event));
    return scenario.play(story);
  });
  await world.run(() => story.violations.length > 0 || world.events > MOST_EVENTS);
  process.off('uncaughtException', crash).off('unhandledRejection', crash);

  if (world.events > MOST_EVENTS) story.violate('the run never came to rest');
  for (const check of scenario.checks) {
    if (story.violations.length === 0) check(story);
  }
  return story;
}
