// Codecs have a budget, and declarations share those of the types that they have in common.
import { beforeAll, describe, expect, test } from 'vitest';
import { renderCodecModules } from '../../templates/codec.js';
import { compileErrors, generate, load, readJobs } from './support/codecs.js';
import { refusal, send } from './support/send.js';

const range = (length, item) => Array.from({ length }, (_, i) => item(i));

describe('a declaration with huge types', () => {
  const COUNT = 600;
  let generated;

  beforeAll(() => {
    const fields = (i) => range(12, (f) => `field_${i}_größe_${f}?: string | null;`).join(' ');
    const links = (i) => range(3, (l) => `link${l}?: Thing${(i * 3 + l + 1) % COUNT};`).join(' ');
    generated = generate(`
      ${range(COUNT, (i) => `interface Thing${i} { ${fields(i)} ${links(i)} }`).join('\n')}
      ${range(150, (i) => `interface Alone${i} { ${fields(i)} }`).join('\n')}
      interface Jobs {
        find(query: { size: number; log?: () => void; thing?: Thing0 }): Thing0;
        ${range(150, (i) => `alone${i}(): Alone${i};`).join('\n')}
        add(a: number, b: number): number;
      }`);
  });

  const sendArgs = (name, args) => send(args, { codec: generated.methods.get(name).args });

  test('stays under 200 kB, and compiles', () => {
    expect(Buffer.byteLength(generated.text)).toBeLessThan(200_000);
    expect(compileErrors(generated.text)).toEqual([]);
  });

  test('keeps the codecs of its small types', () => {
    expect(sendArgs('add', [1, 2]).typed).toBe(true);
  });

  test('sends the others whole, and counts no fallback', () => {
    const args = [{ size: 1, thing: { link0: { field_1_größe_0: 'deep' } } }];
    expect(sendArgs('find', args)).toMatchObject({ received: args, typed: false, fellBack: false });
  });

  test('keeps their cycles, and does not multiply what they share', () => {
    const thing = {};
    thing.link0 = thing;
    const [{ thing: circle }] = sendArgs('find', [{ size: 1, thing }]).received;
    expect(circle.link0).toBe(circle);

    const doubling = range(40, Number).reduce((next) => ({ link0: next, link1: next }), {});
    const [{ thing: shared }] = sendArgs('find', [{ size: 1, thing: doubling }]).received;
    expect(shared.link0 === shared.link1).toBe(true);
  });

  test('still holds instances to what the type names', () => {
    class Sized {
      get size() {
        return 3;
      }
    }
    class Logging extends Sized {
      log() {}
    }
    expect(sendArgs('find', [new Sized()]).received).toEqual([{ size: 3 }]);
    const codec = generated.methods.get('find').args;
    expect(refusal([new Logging()], { codec }).message).toMatch(/\[0\].log is a function/);
  });
});

describe('declarations', () => {
  const declaration = (price) => {
    const { methods, table } = readJobs(`
      interface Line { price: ${price} }
      interface Order { lines: Line[]; earlier?: Order }
      interface Note { text: string }
      interface Jobs { place(order: Order): Note }`);
    return { jobs: methods, shapes: table };
  };
  const render = (...sources) => renderCodecModules(sources, 'poolgen', './codecs0.js');
  const writersIn = (text) => text.match(/(?<=function write)(Order|Line|Note)\b/g) ?? [];

  test('share the types that are alike in all their parts, and no others', () => {
    const prices = { number: 1, string: 'one' };
    const types = ['number', 'string', 'number', 'string'];
    const { modules, shared } = render(...types.map((type) => declaration(type)));
    expect(writersIn(shared).sort()).toEqual(['Line', 'Note', 'Order']);
    expect(modules.map((text) => writersIn(text).length)).toEqual([0, 2, 0, 2]);
    expect(compileErrors(shared, ...modules)).toEqual([]);
    modules.forEach((text, i) => {
      const args = [{ lines: [], earlier: { lines: [{ price: prices[types[i]] }] } }];
      const [{ args: codec }] = load(text, load(shared)).methods;
      expect(send(args, { codec })).toMatchObject({ received: args, typed: true });
    });
  });

  test('get no shared module where there is nothing to share', () => {
    expect(render(declaration('number')).shared).toBeUndefined();
  });
});
