import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import { record, testApp } from '../../support/apps.js';
import { loadFixture } from '../../support/fixture.js';

export const fixture = await loadFixture('cluster');

/** A TCP server for the fixture's `Link`. It keeps its port while it is down, and hangs up at once. */
class Node {
  /** When each connection came, those that were turned away included. */
  arrivals = [];
  requests = [];
  sockets = new Set();
  maxConnections = Infinity;
  /** Awaited before the greeting. */
  greeting;
  /** May delay the reply, or add an `error` to it. */
  answer = () => {};
  #changes = new EventEmitter();
  #server = createServer((socket) => this.#serve(socket));

  constructor(name) {
    this.name = name;
  }

  async listen() {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    this.url = `tcp://127.0.0.1:${this.#server.address().port}`;
    return this;
  }

  down() {
    this.maxConnections = 0;
    for (const socket of this.sockets) socket.destroy();
  }

  up() {
    this.maxConnections = Infinity;
  }

  close() {
    this.down();
    this.#server.close();
  }

  /** Holds back the replies to this request, until the returned function is called. */
  hold(held) {
    const { opened, open } = gate();
    this.answer = (request) => (request === held ? opened : undefined);
    return open;
  }

  async until(condition) {
    while (!condition(this)) await once(this.#changes, 'change');
  }

  async #serve(socket) {
    const connection = this.arrivals.push(performance.now());
    const changed = () => this.#changes.emit('change');
    socket.on('error', () => {}).on('close', () => this.sockets.delete(socket) && changed());
    const lines = createInterface({ input: socket }).on('error', () => {});
    lines.on('line', async (request) => {
      this.requests.push(request);
      changed();
      const reply = { node: this.name, connection, request, ...(await this.answer(request)) };
      if (!socket.destroyed) socket.write(`${JSON.stringify(reply)}\n`);
    });
    if (this.sockets.size >= this.maxConnections) socket.destroy();
    else this.sockets.add(socket);
    changed();
    await this.greeting;
    if (!socket.destroyed) socket.write('hello\n');
  }
}

export function gate() {
  let open;
  return { opened: new Promise((resolve) => (open = resolve)), open };
}

/** One server for each letter. */
export async function startNodes(names) {
  const nodes = await Promise.all([...names].map((name) => new Node(name).listen()));
  onTestFinished(() => nodes.forEach((node) => node.close()));
  return nodes;
}

/** An app whose pool is over these nodes. It has not started. */
export function poolOver(nodes, isolation, { endpoints, ...options } = {}) {
  const list = nodes.map((node) => node.url ?? node);
  const pools = { nodes: { ...options, endpoints: { list, ...endpoints } } };
  const app = testApp(fixture, { isolation, pools });
  const [ups, downs] = [record(app, 'endpointUp'), record(app, 'endpointDown')];
  return { app, pool: app.clients.nodes, ups, downs };
}

/** The same, once every endpoint has had its first try. */
export async function startPool(...args) {
  const made = poolOver(...args);
  await made.pool.$restart();
  return made;
}

export const numbered = (count) => Array.from({ length: count }, (_, i) => `request ${i}`);

/** Asks all at once, and gives the name of the node that answered each. */
export async function whoAnswers(pool, requests) {
  const replies = await Promise.all(requests.map((request) => pool.ask(request)));
  return replies.map((reply) => reply.node).join('');
}
