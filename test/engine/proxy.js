import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** Stands between an app and a test's server, to break the link while the server lives on. */
export async function proxyTo(server) {
  const sockets = new Set();
  let isFrozen = false;
  let last;
  const traffic = { bytesFromServer: 0, writesToServer: [] };
  const listener = createServer((client) => {
    const upstream = connect(server.port, '127.0.0.1');
    upstream.on('data', (bytes) => (traffic.bytesFromServer += bytes.length));
    client.on('data', (bytes) => traffic.writesToServer.push(bytes.toString('latin1', 0, 4096)));
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(from.setNoDelay());
      from.on('data', (bytes) => isFrozen || to.write(bytes));
      from.on('error', () => {});
      from.on('close', () => sockets.delete(from) && to.destroy());
    }
    client.on('data', (bytes) => {
      if (!last || !bytes.includes(last.text)) return;
      isFrozen = true;
      last.resolve();
      last = undefined;
    });
  }).listen(0, '127.0.0.1');
  await once(listener, 'listening');

  const cut = () => {
    isFrozen = false;
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(() => {
    listener.close();
    cut();
  });
  return {
    url: server.url.replace(`:${server.port}`, `:${listener.address().port}`),
    cut,
    traffic,
    /** Connections stay open, and carry nothing until the next `cut`. */
    freeze: () => (isFrozen = true),
    /** Freezes once a request with this text has reached the server, so that its answer is lost. */
    freezeAfter: (text) => new Promise((resolve) => (last = { text, resolve })),
  };
}
