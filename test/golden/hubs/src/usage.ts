import { hub, stored } from './generated/pools/index.js';

const room = hub.of('Room').for('1', { title: 'General' });
export const length: number = await room.say('hi');
export const title: string = (await room.$with({ priority: 'low' }).describe()).title;
export const text: string = await (await hub.of('Bot').start('lobby')).describe();
export const either: string | { title: string } = await hub.group('lobby').describe();
await hub.group('lobby').$all.describe();
await hub.group('lobby').$cast.describe();

for (const member of hub.list()) {
  await member.describe();
  if (member.$class === 'Room') await member.say('hi');
  // @ts-expect-error Only a room has it.
  else await member.say('hi');
}

export const storedText: string = await stored.of('Bot').for('1').describe();
await stored.of('Bot').for('1').$delete();

// @ts-expect-error A stored member is started by its first call.
await stored.of('Bot').start('lobby');
// @ts-expect-error There is no such class.
hub.of('Rom');
// @ts-expect-error The class has to be named.
hub.for('1');
// @ts-expect-error A room needs its args.
await hub.of('Room').start('lobby');
// @ts-expect-error A key is text.
hub.of('Bot').for(1);
// @ts-expect-error Only a room has it.
await hub.group('lobby').say('hi');
// @ts-expect-error It is a stream in one class, and not in the other.
hub.group('lobby').history();
// @ts-expect-error A room gives no text.
export const onlyText: string = await hub.group('lobby').describe();
