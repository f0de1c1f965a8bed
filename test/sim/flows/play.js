// The course of a run of pipelines: faults while they flow, then calm, then a stop.
import { referenced } from '../platform.js';
import { operate } from '../storm.js';
import { world } from '../world.js';
import { declareFlows } from './declare.js';
import { FlowStory } from './story.js';

const PATIENCE_MS = 120_000;

export const flows = {
  createStory: (dice) => new FlowStory(dice),
  declare: (story) => ({ app: declareFlows(story) }),
  play,
  checks: [(story) => story.checkHooks(), checkNothingIsLeft],
};

async function play(story) {
  const { dice, app: thread } = world;
  const { app, pipelines } = story;
  const faults = Object.values(FAULTS).filter(() => dice.chance(0.4));
  if (dice.chance(0.5)) operate(story, 'app.start()', () => app.start());
  for (const pipeline of pipelines) FAULTS.run(story, pipeline);
  for (let steps = dice.between(0, 8); steps > 0 && faults.length > 0; steps--) {
    await thread.sleep(dice.pick([0, 5, 30, 100, 300]));
    dice.pick(faults)(story, dice.pick(pipelines));
  }
  for (const { name } of story.declarations) app.clients[name].$resume();
  if (dice.chance(0.3)) stopApp(story, Infinity);
  await thread.sleep(dice.pick([0, 1000]));
  story.isStormy = false;
  story.log('the faults cease');
  if (!(await allSettle(story))) return;
  stopApp(story, Infinity);
  await allSettle(story);
}

async function allSettle(story) {
  const open = () => story.operations.filter(({ isSettled }) => !isSettled).map(({ text }) => text);
  for (let waited = 0, step = 20; waited < PATIENCE_MS; waited += step, step *= 1.3) {
    if (open().length === 0) return true;
    await world.app.sleep(step);
  }
  story.violate(`${open().join(', ')} never settled`);
  return false;
}

function stopApp(story, timeout) {
  story.stoppedAt = Math.min(story.stoppedAt, world.now);
  for (const pipeline of story.pipelines) pipeline.wasCutShort ||= timeout !== Infinity;
  operate(story, `app.stop(${timeout})`, () => story.app.stop({ timeout }));
}

const drawTimeout = () => world.dice.pick([Infinity, Infinity, Infinity, 0, 50]);

const FAULTS = {
  run(story, { name }) {
    operate(story, `${name}.$run()`, () => story.app.clients[name].$run());
  },
  blockApp(story) {
    story.log('the app blocks');
    void world.app.block(world.dice.pick([20, 700]));
  },
  kill(story) {
    const threads = story.hosts.map((host) => host.workerThread).filter((each) => each?.isAlive);
    if (threads.length > 0) story.kill(world.dice.pick(threads));
  },
  pause(story) {
    const { name } = world.dice.pick(story.declarations);
    const action = world.dice.pick(['$pause', '$pause', '$resume']);
    story.log(`${name}.${action}()`);
    story.app.clients[name][action]();
  },
  restart(story) {
    const { name, options } = world.dice.pick(story.declarations);
    if (options.group && world.dice.chance(0.5)) {
      operate(story, 'group(g).restart()', () => story.app.group('g').restart());
    } else {
      operate(story, `${name}.$restart()`, () => story.app.clients[name].$restart());
    }
  },
  stop(story, pipeline) {
    const { name } = pipeline;
    const client = story.app.clients[name];
    const timeout = drawTimeout();
    pipeline.wasCutShort ||= timeout !== Infinity;
    operate(story, `${name}.$stop(${timeout})`, () => client.$stop({ timeout }));
    if (world.dice.chance(0.6)) operate(story, `${name}.$restart()`, () => client.$restart());
  },
  stopAndStartApp(story) {
    stopApp(story, drawTimeout());
    operate(story, 'app.start()', () => story.app.start());
  },
};

function checkNothingIsLeft(story) {
  for (const { text, error } of story.operations) {
    if (error && !error.code?.startsWith('POOLGEN')) story.violate(`${text} threw ${error.stack}`);
  }
  if (story.hosts.some(({ state }) => state !== 'ended')) story.violate('a host outlived its app');
  for (const [name, { submitted, completed, failed }] of Object.entries(story.app.stats())) {
    if (submitted !== completed + failed)
      story.violate(`the counts of ${name} do not add up`, name);
  }
  if (referenced.size > 0) story.violate('something still keeps the process alive');
}
