// The course of one run: calls and faults, then calm, then a stop.
import { Caller, drawAddress, makeCalls, ofClass } from './calls.js';
import { describe } from './story.js';
import { world } from './world.js';

/** In virtual time, and far more than any drawn work needs. */
const PATIENCE_MS = 120_000;
const BURST = 140;

export async function playStorm(story) {
  const { dice, app: thread } = world;
  const { app, declarations } = story;
  const faults = Object.values(FAULTS).filter(() => dice.chance(0.35));
  if (dice.chance(0.6)) operate(story, 'app.start()', () => app.start());
  for (const target of declarations.filter(({ kind }) => kind === 'factory')) {
    for (let i = dice.between(1, 4); i > 0; i--) void new Caller(story, target).start();
  }
  await thread.sleep(dice.pick([0, 60]));
  for (let steps = dice.between(8, 30); steps > 0; steps--) {
    if (faults.length > 0 && dice.chance(0.25)) dice.pick(faults)(story, dice.pick(declarations));
    else void makeCalls(story);
    if (dice.chance(0.6)) await thread.sleep(dice.pick([0, 1, 5, 20, 50]));
  }

  // Half of the runs stop in the middle of their work.
  const stopsEarly = dice.chance(0.5);
  for (const { name, isPaused } of declarations) if (isPaused) app.clients[name].$resume();
  if (stopsEarly) stop(story, declarations, 'app.stop()', () => app.stop());
  await thread.sleep(100);
  story.isStormy = false;
  story.log('the faults cease');
  if (!(await allSettle(story))) return;

  const keeper = dice.pick(declarations);
  if (!stopsEarly && keeper.kind === 'pool' && dice.chance(0.3)) {
    void new Caller(story, keeper).call(undefined, { keepsLease: true, isQuick: false });
    if (!(await allSettle(story))) return;
  }
  stop(story, declarations, 'app.stop()', () => app.stop());
  if (await allSettle(story)) story.hasEnded = true;
}

async function allSettle(story) {
  const isOpen = (call) =>
    call.outcome === undefined && call.thread.isAlive && !['tick', 'item'].includes(call.form);
  for (let waited = 0, step = 20; waited < PATIENCE_MS; waited += step, step *= 1.3) {
    if (!story.calls.some(isOpen) && story.operations.every(({ isSettled }) => isSettled))
      return true;
    await world.app.sleep(step);
  }
  const calls = story.calls.filter(isOpen);
  const operations = story.operations.filter(({ isSettled }) => !isSettled).map(({ text }) => text);
  const names = calls.map(({ target }) => target.name);
  story.violate(
    `${[...calls, ...operations].join(', ')} never settled`,
    ...calls,
    ...operations,
    ...names,
  );
  return false;
}

export function operate(story, text, act) {
  const operation = { text, from: world.now };
  story.operations.push(operation);
  story.log(text);
  const settle = (error) => {
    Object.assign(operation, { isSettled: true, to: world.now, error });
    story.log(`${text} ${error ? `rejects: ${describe(error)}` : 'resolves'}`);
  };
  act().then(() => settle(), settle);
  return operation;
}

function stop(story, targets, text, act, timeout = Infinity) {
  for (const target of targets) story.disturb(target);
  const operation = Object.assign(operate(story, text, act), { targets, timeout });
  for (const target of targets) target.stops.push(operation);
}

function restart(story, targets, text, act) {
  for (const target of targets) story.disturb(target);
  Object.assign(operate(story, text, act), { restarts: targets });
}

const liveHosts = (story) => story.hosts.filter(({ thread }) => thread.isAlive && thread.die);
const groupOf = (story, { options }) =>
  story.declarations.filter((other) => other.options.group === options.group);

const FAULTS = {
  blockApp(story) {
    const ms = world.dice.pick([20, 200, 700, 4000]);
    story.log(`the app blocks for ${ms}`);
    void world.app.block(ms);
  },
  kill(story) {
    const host = world.dice.pick(liveHosts(story));
    if (host) story.kill(host);
  },
  restart(story, target) {
    const client = story.app.clients[target.name];
    restart(story, [target], `${target.name}.$restart()`, () => client.$restart());
  },
  restartGroup(story, target) {
    const { group } = target.options;
    if (group === undefined) return;
    const act = () => story.app.group(group).restart();
    restart(story, groupOf(story, target), `group(${group}).restart()`, act);
  },
  stopAndStart(story, target) {
    const { dice } = world;
    const { app, declarations } = story;
    const timeout = dice.pick([Infinity, Infinity, 0, 50]);
    const client = app.clients[target.name];
    if (dice.chance(0.5)) {
      stop(story, declarations, `app.stop(${timeout})`, () => app.stop({ timeout }), timeout);
      if (dice.chance(0.9)) operate(story, 'app.start()', () => app.start());
    } else {
      const text = `${target.name}.$stop(${timeout})`;
      stop(story, [target], text, () => client.$stop({ timeout }), timeout);
      if (dice.chance(0.7)) FAULTS.restart(story, target);
    }
  },
  pause(story, target) {
    target.isPaused = !target.isPaused;
    target.hasPaused = true;
    story.log(`${target.name} ${target.isPaused ? 'pauses' : 'resumes'}`);
    story.app.clients[target.name][target.isPaused ? '$pause' : '$resume']();
  },
  resize(story, target) {
    if (target.kind !== 'pool' && target.kind !== 'endpoints') return;
    target.wasResized = true;
    const size = world.dice.between(1, 3);
    story.disturb(target);
    operate(story, `${target.name}.$resize(${size})`, () =>
      story.app.clients[target.name].$resize(size),
    );
  },
  stopMembers(story, target) {
    if (target.kind !== 'factory') return;
    const client = story.app.clients[target.name];
    const member = world.dice.pick(client.list());
    story.disturb(target);
    target.hasLostMembers = true;
    if (world.dice.chance(0.3))
      operate(story, `${target.name}.stopGroup()`, () => client.stopGroup('x'));
    else if (member) operate(story, `a member of ${target.name} stops`, () => member.$stop());
  },
  stopNamed(story, target) {
    if (!target.keys?.length) return;
    const client = story.app.clients[target.name];
    const address = drawAddress(target);
    story.disturb(target);
    target.hasLostMembers = true;
    if (world.dice.chance(0.2)) {
      operate(story, `${target.name}.stopGroup(default)`, () => client.stopGroup('default'));
    } else {
      const text = `${address.className}:${address.key} of ${target.name} stops`;
      operate(story, text, () => ofClass(client, address).for(address.key).$stop());
    }
  },
  /** Enough quick calls for a host's job numbers to go round. */
  burst(story, target) {
    if (story.hasBurst || target.options.rateLimit || target.options.recycleAfter) return;
    story.hasBurst = true;
    story.log(`app makes ${BURST} quick calls to ${target.name}`);
    const caller = new Caller(story, target);
    const isPinned = target.kind === 'pool' && world.dice.chance(0.7);
    const client = isPinned ? caller.client.$worker(0) : undefined;
    for (let i = 0; i < BURST; i++)
      void caller.call(client, { isQuick: true, isPlain: true, isPinned });
  },
  count(story, { name }) {
    const { queued, running, backingOff, blocked } = story.app.clients[name].$stats();
    if (Math.min(queued, running, backingOff, blocked) >= 0) return;
    story.violate(`${name} has a count below 0`, name);
  },
};
