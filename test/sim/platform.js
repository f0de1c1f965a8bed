// What the runtime gets in place of Node's timers, clocks and chance. See build.js.
import { AsyncResource } from 'node:async_hooks';
import { Phase, world } from './world.js';

const EPOCH = Date.UTC(2030, 0, 1);
/** The runtime keeps the process alive by referencing a timer this long. */
const FOREVER_MS = 2 ** 30;

/** The timers that would keep a real process alive. */
export const referenced = new Set();

class Timer {
  constructor(act, ms, repeats) {
    const { thread } = world;
    const scope = new AsyncResource('sim.timer');
    const ring = () => {
      if (repeats) arm();
      else this.unref();
      scope.runInAsyncScope(act);
    };
    const arm = () => (this.event = world.schedule(thread, Math.max(ms, 1), Phase.timers, ring));
    if (ms !== FOREVER_MS) arm();
    this.ref();
  }

  ref() {
    referenced.add(this);
    return this;
  }

  unref() {
    referenced.delete(this);
    return this;
  }
}

export const setTimeout = (act, ms, argument) => new Timer(() => act(argument), ms, false);
export const setInterval = (act, ms) => new Timer(act, ms, true);

export function clearTimeout(timer) {
  if (timer?.unref().event) timer.event.act = undefined;
}

export const clearInterval = clearTimeout;

/** An immediate comes after a poll, which reads all that has arrived. */
export function setImmediate(act) {
  const { thread } = world;
  const scope = new AsyncResource('sim.immediate');
  world.schedule(thread, 0, Phase.poll, () => {
    for (const read of [...thread.inputs]) read();
    world.schedule(thread, 0, Phase.check, () => scope.runInAsyncScope(act));
  });
}

const now = () => world.now;
const wallTime = () => EPOCH + Math.floor(world.now);
const random = () => world.dice.fraction();

export { now as 'performance.now', wallTime as 'Date.now', random as 'Math.random' };
