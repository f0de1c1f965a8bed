// Starts the files of probes/, each in a new process of the Node that is being measured.
import { fork, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { inRepository } from './build.js';

const TIMEOUT_MS = 180_000;
const probeFile = (name) => inRepository(`bench/probes/${name}.js`);

/** Runs Node to its end, and returns what it printed last, as JSON. */
export function outputOf(node, args, timeout = TIMEOUT_MS) {
  const run = spawnSync(node, args, { encoding: 'utf8', timeout });
  // Node can deadlock as it exits (nodejs/node#54918), which spoils no figure that it has printed.
  const hungAtExit = run.error?.code === 'ETIMEDOUT' && run.stdout !== '';
  if (run.status !== 0 && !hungAtExit) {
    const end = run.error?.message ?? `The process ended with ${run.signal ?? run.status}.`;
    throw new Error(`${end}\n${run.stderr ?? ''}`.trim());
  }
  return JSON.parse(run.stdout.trim().split('\n').at(-1));
}

export const probe = (node, name, request, { flags = [], timeout } = {}) =>
  outputOf(node, [...flags, probeFile(name), JSON.stringify(request)], timeout);

/** A contender's process. It is idle while the others run their rounds. */
class Contender {
  isNew = true;
  #child;
  #ended;
  #server;

  constructor(node, request) {
    this.#child = fork(probeFile('speed'), [request], { execPath: node });
    this.#ended = once(this.#child, 'exit');
  }

  async prepare(workload) {
    const { port } = await this.#ask('prepare', workload);
    this.#server = port && { port, connections: workload.inFlight };
  }

  async round(length) {
    this.isNew = false;
    if (!this.#server) return this.#ask('round', length);
    const { loadServer } = await import('./http.js');
    return loadServer(this.#server.port, this.#server.connections, length.ms);
  }

  async stop() {
    this.#child.kill('SIGKILL');
    await this.#ended;
  }

  async #ask(...command) {
    const failure = this.#ended.then(([code, signal]) => {
      throw new Error(`A contender's process ended with ${signal ?? code}.`);
    });
    const limit = setTimeout(() => this.#child.kill('SIGKILL'), TIMEOUT_MS);
    const answer = once(this.#child, 'message');
    this.#child.send(command);
    return (await Promise.race([answer, failure]).finally(() => clearTimeout(limit)))[0];
  }
}

/** Warming a pool up takes longer than measuring it, so a process stays for the workloads that follow. */
const running = new Map();

export function contenderProcess(node, request) {
  if (!running.has(request)) running.set(request, new Contender(node, request));
  return running.get(request);
}

export async function stopContenders(butFor = []) {
  for (const [request, contender] of running) {
    if (butFor.includes(request)) continue;
    running.delete(request);
    await contender.stop();
  }
}
