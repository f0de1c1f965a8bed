// A server that hands each request to a pool, and the clients that load it from another process.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { drive } from './drive.js';
import { comments } from './real-loads.js';

const HOST = '127.0.0.1';

/** Renders the Markdown of each request. Returns the port. */
export async function serve(client) {
  const server = createServer((request, response) => {
    let body = '';
    request.setEncoding('utf8');
    request.on('data', (text) => (body += text));
    request.on('end', async () => response.end(await client.render(body)));
  });
  await once(server.listen(0, HOST), 'listening');
  return server.address().port;
}

const requests = comments.map(({ markdown }) =>
  Buffer.from(
    `POST / HTTP/1.1\r\nHost: bench\r\nContent-Length: ${markdown.length}\r\n\r\n${markdown}`,
  ),
);

/** A bare socket, because the load shares the cores with the server and Node's client is costly. */
async function openConnection(port) {
  const socket = connect({ port, host: HOST, noDelay: true }).setEncoding('latin1');
  await once(socket, 'connect');
  let received = '';
  let waiting;
  socket.on('error', (error) => waiting?.reject(error));
  socket.on('end', () => waiting?.reject(new Error('The server closed a connection.')));
  socket.on('data', (text) => {
    received += text;
    const start = received.indexOf('\r\n\r\n') + 4;
    if (start < 4 || received.length < start + Number(/Length: (\d+)/.exec(received)[1])) return;
    waiting.resolve(received.slice(start));
    received = '';
  });
  const send = (request) =>
    new Promise((resolve, reject) => {
      waiting = { resolve, reject };
      socket.write(request);
    });
  return { send, close: () => socket.destroy() };
}

/** Keeps a request going on each connection. Returns requests a second, and their p99 in ms. */
export async function loadServer(port, connections, ms) {
  const lanes = await Promise.all(Array.from({ length: connections }, () => openConnection(port)));
  const starts = [];
  const times = [];
  const load = {
    call(i, lane) {
      starts[lane] = performance.now();
      return lanes[lane].send(requests[i & 15]);
    },
    check(html, i, lane) {
      times.push(performance.now() - starts[lane]);
      return html === comments[i & 15].html;
    },
  };
  try {
    const value = await drive(load, connections, { ms });
    return { value, p99: times.sort((a, b) => a - b)[Math.floor(times.length * 0.99)] };
  } finally {
    for (const lane of lanes) lane.close();
  }
}
