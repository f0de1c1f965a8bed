// Threads and processes of the simulation. Both ends are the runtime's own, down to frames and
// claims. Only the carrying of bytes is made up, and the seed says how late that is.
import { inlineHost } from '../../runtime/hosts/inline-host.ts';
import { RemoteHost } from '../../runtime/hosts/remote-host.ts';
import { Chunk } from '../../runtime/wire/chunk.ts';
import { AppBoard, AppLedger, WorkerBoard, WorkerLedger } from '../../runtime/wire/claims.ts';
import { BLOCKING } from '../../runtime/wire/messages.ts';
import { pack, unpack } from '../../runtime/wire/postable.ts';
import { serve } from '../../runtime/worker/serve.ts';
import { Phase, Thread, world } from './world.js';

const LATENCIES_MS = [0.01, 0.01, 0.01, 0.05, 0.05, 0.3, 1, 3, 8, 20];

/** The hosts for one app. `story` hears of all that is done to them. */
export function simulatedHosts(story) {
  const watched = (create) => (options, recipe) => story.watchHost(create(options, recipe), recipe);
  const remote = (options, recipe) => new SimulatedHost(options, recipe, story);
  return { inline: watched(inlineHost), thread: watched(remote), process: watched(remote) };
}

/** Runs callbacks on one thread, late but in order. */
class Channel {
  #freeAt = 0;

  constructor(thread, lateness) {
    this.thread = thread;
    this.lateness = lateness;
  }

  send(act) {
    const latency = LATENCIES_MS[world.dice.between(0, this.lateness)];
    this.#freeAt = Math.max(this.#freeAt + 1e-6, world.now + latency);
    world.schedule(this.thread, this.#freeAt - world.now, Phase.poll, act);
  }
}

class Sink {
  #closed = [];

  constructor(publish, hasRoom = () => true) {
    this.publish = publish;
    this.hasRoom = hasRoom;
  }

  open(length) {
    if (!this.hasRoom()) return -1;
    this.chunk = new Chunk(new ArrayBuffer(length));
    return 0;
  }

  close() {
    this.#closed.push({ chunk: this.chunk, at: 0, items: undefined });
    this.written = (this.written ?? 0) + 1;
  }

  flush() {
    if (this.#closed.length > 0) this.publish(this.#closed.splice(0));
  }
}

function ledgerWords() {
  const words = new Map();
  return { read: (at) => words.get(at) ?? 0, write: (at, value) => words.set(at, value) };
}

class SimulatedHost extends RemoteHost {
  #replies = [];
  #isWoken = false;

  constructor(options, recipe, story) {
    const isThread = recipe.settings.isolation === 'thread';
    const shared = isThread ? new AppBoard() : ledgerWords();
    super(options, isThread ? shared : new AppLedger(shared));
    const thread = (this.workerThread = new Thread(story.nextHostName(recipe.name)));
    const link = (this.link = new SimulatedLink(this, shared, isThread));
    const { lateness, ringFrames } = story.conditions;
    this.toApp = new Channel(world.app, lateness);
    this.control = new Channel(thread, lateness);
    // A thread's jobs are in its ring before it is woken. A process gets them in order with messages.
    const bell = new Channel(thread, lateness);
    const publish = (frames) => {
      if (isThread) link.jobs.push(...frames);
      if (isThread) bell.send(() => link.wake());
      else this.control.send(() => link.wake(link.jobs.push(...frames)));
    };
    this.requests = new Sink(publish, () => (this.requests.written ?? 0) - link.taken < ringFrames);

    thread.die = (how) => this.#die(how);
    void thread.block(world.dice.pick([1, 5, 30]));
    thread.enter(() =>
      serve(link, {
        prepare: (_, uplink, { occupancy }) => Object.assign(thread, { uplink, occupancy }),
        load: () => thread.sleep(world.dice.pick([0, 2, 10])).then(recipe.load),
      }),
    );
    this.post({ type: 'setup', setup: options.setup });
  }

  post(message) {
    const packed = pack(message, this.rules);
    this.control.send(() => this.link.listener.onMessage(unpack(packed)));
  }

  answer(answer) {
    if (answer.id === BLOCKING) this.link.answer = unpack(pack(answer, this.rules));
    else this.post(answer);
  }

  flush() {
    this.requests.flush();
  }

  terminate() {
    const delay = world.dice.pick([0.1, 2, 15]);
    world.schedule(this.workerThread, delay, Phase.blocked, () => this.#die('was terminated'));
  }

  /** Replies can be read at once. It is the wake-up that is late. */
  receiveFrames(frames) {
    if (!this.workerThread.isAlive) return;
    this.#replies.push(...frames);
    world.app.inputs.add(this.readReplies);
    if (this.#isWoken) return;
    this.#isWoken = true;
    this.toApp.send(() => {
      this.#isWoken = false;
      this.readReplies();
    });
  }

  readReplies = () => {
    world.app.inputs.delete(this.readReplies);
    while (this.#replies.length > 0) this.readFrame(this.#replies.shift());
  };

  #die(how) {
    if (!this.workerThread.isAlive) return;
    Object.assign(this.workerThread, { isAlive: false, diedAt: world.now });
    this.toApp.send(() => {
      this.readReplies();
      this.exited(how);
    });
  }
}

class SimulatedLink {
  jobs = [];
  taken = 0;

  constructor(host, shared, isThread) {
    this.host = host;
    this.replies = new Sink((frames) => host.receiveFrames(frames));
    const decline = (seq) => this.listener.outbox.report({ type: 'declined', seq });
    this.claims = isThread ? new WorkerBoard(shared.memory) : new WorkerLedger(shared, decline);
  }

  connect(listener) {
    this.listener = listener;
  }

  wake() {
    this.listener.onJobs();
  }

  nextJob() {
    const thread = this.host.workerThread;
    if (this.jobs.length === 0 || !thread.isAlive) return false;
    if (thread.isBlocked) {
      world.schedule(thread, 0, Phase.poll, () => this.wake());
      return false;
    }
    this.frame = this.jobs.shift();
    this.taken++;
    return true;
  }

  spin() {
    return false;
  }

  sleep() {
    return true;
  }

  isAborted(seq) {
    return this.claims.isAborted?.(seq) ?? false;
  }

  waitForAnswer() {
    world.app.unblock();
    world.app.enter(this.host.readReplies);
    return this.answer;
  }
}
