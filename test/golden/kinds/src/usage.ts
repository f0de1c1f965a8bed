import { app, caches, createApp, images, io } from './generated/pools/index.js';
import { audit, rooms, upkeep, type ImagesClient } from './generated/pools/index.js';

export const client: ImagesClient = createApp({ pools: { images: { size: 1 } } }).clients.images;
export const png: Uint8Array = await images.resize('cat.png', 200);
export const tiles: AsyncIterable<string> = images.tiles('cat.png');
export const many: AsyncIterable<Uint8Array> = images.$map.resize([['cat.png', 200]]);
export const everywhere: PromiseSettledResult<string[]>[] = await caches.query('select 1');
export const position: number = await audit.push({ user: 'a' });
export const one: number = await io.run(() => 1);
await upkeep.poll();

const room = await rooms.start('lobby', { title: 'General' });
export const said: { heard: number } = await room.say('hi');
// @ts-expect-error The result is inferred, not any.
export const logged: string = await room.log('a');

// @ts-expect-error The width is a number.
await images.resize('cat.png', '200');
// @ts-expect-error The runtime passes the context.
await images.resize('cat.png', 200, {});
// @ts-expect-error A stream cannot be cast.
await images.$cast.tiles('cat.png');
// @ts-expect-error An item needs a user.
await audit.push({});
// @ts-expect-error A room needs a title.
await rooms.start('lobby', {});
// @ts-expect-error A hook is no job.
await room.onInit();
await app.stop();
