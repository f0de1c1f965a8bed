import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** One process's way to the servers, which can be broken while both ends live on. */
export class Link {
  /** How often its process has sent something. */
  writes = 0;
  #listeners = [];
  #sockets = new Set();
  #state = 'up';

  /** Returns the port that leads to whichever port `target` gives at the time. */
  async to(target) {
    const listener = createServer((near) => {
      if (this.#state === 'down') return void near.destroy();
      near.on('data', () => this.writes++);
      const far = connect(target(), '127.0.0.1');
      for (const [from, to] of [
        [near, far],
        [far, near],
      ]) {
        this.#sockets.add(from.setNoDelay());
        from.on('data', (bytes) => this.#state === 'silent' || to.write(bytes));
        from.on('error', () => {});
        from.on('close', () => this.#sockets.delete(from) && to.destroy());
      }
    });
    this.#listeners.push(listener);
    await once(listener.listen(0, '127.0.0.1'), 'listening');
    return listener.address().port;
  }

  /** `down` refuses connections. `silent` keeps them open, and carries nothing. */
  set(state) {
    this.#state = state;
    if (state !== 'silent') for (const socket of this.#sockets) socket.destroy();
  }

  close() {
    this.set('down');
    for (const listener of this.#listeners) listener.close();
  }
}
