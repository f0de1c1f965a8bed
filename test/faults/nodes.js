import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Link } from './link.js';

const running = new Set();
process.on('exit', () => running.forEach((child) => child.kill('SIGKILL')));

/** One machine: a link, and a process that can be replaced. */
export class Node {
  link = new Link();
  build;
  #child;

  /** `engineFor` gives the options for a link and a build. */
  constructor(name, { engineFor, log, complain, env }) {
    Object.assign(this, { name, engineFor, log, complain, env });
  }

  get pid() {
    return this.#child?.pid;
  }

  /** Resolves once it serves. */
  async start(build = this.build) {
    this.build = build;
    const engine = await this.engineFor(this.link, build);
    const env = {
      ...process.env,
      ...this.env,
      RUN_LOG: this.log,
      FAULT_NODE: JSON.stringify({ index: build.index, engine }),
    };
    const child = (this.#child = fork(new URL('serve.js', import.meta.url), { env }));
    running.add(child);
    child.on('exit', (code, signal) => {
      running.delete(child);
      if (this.#child !== child) return;
      this.#child = undefined;
      this.complain(`${this.name} ended with ${signal ?? code}`);
    });
    await Promise.race([once(child, 'message'), once(child, 'exit')]);
  }

  kill() {
    return this.#end((child) => child.kill('SIGKILL'));
  }

  /** Its connections stay open, and afterwards it goes on as if no time had passed. */
  async freeze(ms) {
    this.#child?.kill('SIGSTOP');
    await sleep(ms);
    this.#child?.kill('SIGCONT');
  }

  stop() {
    return this.#end((child) => child.send('stop'));
  }

  async #end(act) {
    const child = this.#child;
    if (!child) return;
    this.#child = undefined;
    act(child);
    await once(child, 'exit');
  }
}
