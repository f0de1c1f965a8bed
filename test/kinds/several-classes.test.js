import { describe, expect, test } from 'vitest';
import { failureOf, ISOLATIONS } from '../support/apps.js';
import { itemsOf, open } from './hubs.js';

const described = [{ prefix: 'a', attempt: 1 }, 'a room A'];
const messagesOf = async (calls) =>
  (await Promise.all(calls.map(failureOf))).map((error) => error.message);

describe.each(ISOLATIONS)('a factory with several classes on %s', (isolation) => {
  test('gives each class its own methods, options and keys', async () => {
    const { hub } = open(isolation);
    const [room, user] = [hub.of('Room').for('1', { title: 'A' }), hub.of('User').for('1')];
    expect([await room.say('hi'), await user.say(2, 3)]).toEqual(['A: hi', 6]);
    expect(await messagesOf([room.flaky(), user.flaky()])).toEqual(['attempt 3', 'attempt 1']);
    expect(await itemsOf(user.$with({ priority: 'low' }).$map.say([[1, 1]]))).toEqual([7]);
    expect([user.rename, user.$class, room.$class]).toEqual([undefined, 'User', 'Room']);

    const started = await hub.of('User').start('g');
    expect(hub.list().map((each) => [each.$class, 'rename' in each])).toEqual([
      ['Room', true],
      ['User', false],
      ['User', false],
    ]);
    expect([hub.get(started.$id), hub.of('Room').get(started.$id)]).toEqual([started, undefined]);
    expect([hub.get('1').$class, await hub.of('User').get('1').say(1, 1)]).toEqual(['Room', 8]);
    expect([hub.count(), hub.of('User').count(), hub.of('Room').list('g')]).toEqual([3, 2, []]);
    expect(() => hub.of('Rom')).toThrow('hub has no class Rom (there are: Room, User)');
    expect(() => hub.for('1')).toThrow('name one: hub.of(name).for(...)');
  });

  test('runs a call to a mixed group as the class that takes it would', async () => {
    const { hub } = open(isolation, { mode: 'round-robin' }, 'hub');
    await hub.of('User').start('g');
    await hub.of('Room').start('g', { title: 'A' });
    const group = hub.group('g');
    expect(await Promise.all([group.describe('a'), group.describe('a')])).toEqual(described);
    expect((await group.$all.describe('a')).map(({ value }) => value)).toEqual(described);
    expect([await itemsOf(group.names()), await itemsOf(group.names())]).toEqual([[0], ['A']]);
    const failures = await group.$all.flaky();
    expect(failures.map(({ reason }) => reason.message)).toEqual(['attempt 1', 'attempt 3']);
    expect(group.rename).toBeUndefined();
  });

  test("takes a shared queue's call by the options of the member that is free", async () => {
    const { hub } = open(isolation, { jobs: { 'User.flaky': { retry: { attempts: 2 } } } }, 'hub');
    await Promise.all([
      hub.of('User').start('users'),
      hub.of('Room').start('rooms', { title: '' }),
    ]);
    const calls = [hub.group('users').flaky(), hub.group('rooms').flaky()];
    const patient = hub.group('users').$with({ retry: { attempts: 4 } });
    expect(await messagesOf([...calls, patient.flaky()])).toEqual([
      'attempt 2',
      'attempt 3',
      'attempt 4',
    ]);
  });

  test('works from inside a worker', async () => {
    const { visitor } = open(isolation);
    const act = async ({ hub }) => {
      const room = await hub.of('Room').start('default', { title: 'A' });
      await hub.of('Room').for('1', { title: 'B' }).rename('C');
      await hub.of('User').for('1').say(2, 2);
      const [, namedRoom, user] = hub.list();
      const all = await hub.group('default').$all.describe('a');
      return [
        [room.$class, await room.say('hi'), await namedRoom.say('ho')],
        [user.$class, user.$id, await user.say(1, 1), typeof user.rename],
        [hub.of('User').count(), all.length, typeof hub.group('default').rename],
      ];
    };
    expect(await visitor.run(String(act))).toEqual([
      ['Room', 'A: hi', 'C: ho'],
      ['User', '1', 5, 'undefined'],
      [1, 3, 'undefined'],
    ]);
  });
});

test('jobs names a method of every class, or of one', async () => {
  const flaky = ({ shapes }) =>
    messagesOf(['Square', 'Circle'].map((name) => shapes.of(name).for('1').flaky()));
  expect(await flaky(open('inline'))).toEqual(['attempt 2', 'attempt 3']);
  const overridden = open('inline', { jobs: { flaky: { retry: { attempts: 1 } } } }, 'shapes');
  expect(await flaky(overridden)).toEqual(['attempt 1', 'attempt 1']);
  const jobs = { flaky: { retry: { attempts: 1 } }, 'Square.flaky': { retry: { attempts: 3 } } };
  expect(await flaky(open('inline', { jobs }, 'shapes'))).toEqual(['attempt 3', 'attempt 1']);
});
