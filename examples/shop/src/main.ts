import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { app, carts } from './generated/pools/index.js';

async function answer({ method, url = '', headers }: IncomingMessage): Promise<[number, unknown]> {
  const [, user, item] = url.split('/');
  if (!user) return [404, { error: 'Name a user, as in /ada' }];
  // A request that is repeated under its key, to any node, takes effect once.
  const key = headers['idempotency-key'];
  const cart = key ? carts.for(user).$with({ id: `${user}/${String(key)}` }) : carts.for(user);

  if (method === 'GET') return [200, await cart.view()];
  if (method === 'PUT' && item) return [200, await cart.add(item)];
  if (method === 'POST') return [200, await cart.checkOut()];
  if (method === 'DELETE') return cart.$delete().then(() => [200, {}]);
  return [405, { error: 'Use GET, POST or DELETE /user, or PUT /user/item' }];
}

const server = createServer(async (request, response) => {
  const [status, body] = await answer(request).catch((error: Error): [number, unknown] => [
    error instanceof RangeError ? 400 : 503,
    { error: error.message },
  ]);
  response.writeHead(status, { 'content-type': 'application/json' });
  response.end(`${JSON.stringify(body)}\n`);
});

await app.start({ serve: true });
server.listen(Number(process.env.PORT ?? 0), '127.0.0.1', () => {
  const shop = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  console.log(`The shop is open at ${shop}
  curl -X PUT ${shop}/ada/tea    adds tea, a cup or a pot
  curl ${shop}/ada               shows the cart
  curl -X POST ${shop}/ada       checks out
  curl -X DELETE ${shop}/ada     forgets the cart and its timers`);
});
