// Virtual time, and event loops that run on it. One callback runs at a time, and real promises
// settle between any two, so the seed alone decides the order of events.
import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';

/** Within one moment, as in Node's event loop. A thread that was blocked runs its timers first. */
export const Phase = { blocked: 0, timers: 1, poll: 2, check: 3 };

const EVENT_MS = 0.001;
const EVENTS_PER_TURN = 64;
const threadStorage = new AsyncLocalStorage();
const emptyScope = new AsyncResource('sim');

export let world;

export class World {
  now = 0;
  events = 0;
  app = new Thread('app');
  #heap = [];
  #order = 0;

  constructor(dice) {
    this.dice = dice;
    world = this;
  }

  /** The thread that the running code belongs to. */
  get thread() {
    return threadStorage.getStore() ?? this.app;
  }

  schedule(thread, delayMs, phase, act) {
    const due = this.now + delayMs;
    return this.#push({ thread, time: due, phase, due, order: this.#order++, act });
  }

  /** Resolves when nothing is left to do, or `isOver` says so. */
  run(isOver) {
    return new Promise((resolve) => {
      let left = 0;
      let isDone = false;
      // Node settles promises between two immediates, also within one turn of its own loop.
      const step = () => {
        if (isDone) return;
        isDone = isOver() || !this.#step();
        if (isDone) resolve();
        else if (--left <= 0) for (; left < EVENTS_PER_TURN; left++) later(step);
      };
      later(step);
    });
  }

  #step() {
    for (let event = this.#pop(); event !== undefined; event = this.#pop()) {
      const { thread, act } = event;
      if (act === undefined || !thread.isAlive) continue;
      this.now = Math.max(this.now, event.time);
      if (thread.isBlocked && event.phase !== Phase.blocked) {
        thread.held.push(event);
        continue;
      }
      this.now += EVENT_MS;
      this.events++;
      thread.enter(act);
      return true;
    }
    return false;
  }

  /** They go ahead of all that has come due since. */
  release(events) {
    for (const event of events) this.#push(Object.assign(event, { time: 0 }));
  }

  #push(event) {
    const heap = this.#heap;
    let at = heap.length;
    for (; at > 0 && isBefore(event, heap[(at - 1) >> 1]); at = (at - 1) >> 1) {
      heap[at] = heap[(at - 1) >> 1];
    }
    return (heap[at] = event);
  }

  #pop() {
    const heap = this.#heap;
    const [first] = heap;
    const last = heap.pop();
    if (heap.length === 0) return first;
    let at = 0;
    for (let child = 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && isBefore(heap[child + 1], heap[child])) child++;
      if (!isBefore(heap[child], last)) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = last;
    return first;
  }
}

const later = (act) => process.getBuiltinModule('node:timers').setImmediate(act);

function isBefore(a, b) {
  return (a.time - b.time || a.phase - b.phase || a.due - b.due || a.order - b.order) < 0;
}

export class Thread {
  isAlive = true;
  /** Events that came due while it was blocked. */
  held = [];
  /** Every stretch for which it was or will be blocked: `{ seat, ms, from, to }`. */
  blocks = [];
  /** Each reads what has arrived for it, although the wake-up for that is late. */
  inputs = new Set();
  #waiting = [];

  constructor(name) {
    this.name = name;
  }

  get isBlocked() {
    return this.#waiting.length > 0;
  }

  enter(act) {
    emptyScope.runInAsyncScope(() => threadStorage.run(this, act));
  }

  sleep(ms) {
    return new Promise((resolve) => world.schedule(this, ms, Phase.timers, resolve));
  }

  /** Stands for a synchronous loop: nothing else runs on this thread until it resolves. */
  block(ms, seat) {
    return new Promise((resolve) => {
      if (this.#waiting.push({ ms, seat, resolve }) === 1) this.#beginBlock();
    });
  }

  /** A worker cannot wait for a blocked app in virtual time, so the app's blocks end early. */
  unblock() {
    while (this.isBlocked) this.#endBlock(this.#waiting[0]);
  }

  /** For how long since `since` the code of other seats has had the thread. */
  takenFrom(seat, since, until = world.now) {
    const others = this.blocks.filter((block) => block.seat !== undefined && block.seat !== seat);
    const overlap = ({ from, to = until }) => Math.min(to, until) - Math.max(from, since);
    return others.reduce((sum, block) => sum + Math.max(overlap(block), 0), 0);
  }

  #beginBlock() {
    const [block] = this.#waiting;
    world.schedule(this, 0, Phase.blocked, () => {
      if (this.#waiting[0] !== block) return;
      this.blocks.push(Object.assign(block, { from: world.now }));
      if (block.seat !== undefined) this.occupancy?.enter(block.seat);
      if (block.ms === Infinity) return;
      world.schedule(this, block.ms, Phase.blocked, () => this.#endBlock(block));
    });
  }

  #endBlock(block) {
    if (this.#waiting[0] !== block) return;
    this.#waiting.shift();
    block.to = world.now;
    if (block.seat !== undefined) this.occupancy?.leave();
    block.resolve();
    if (this.isBlocked) this.#beginBlock();
    else world.release(this.held.splice(0));
  }
}
