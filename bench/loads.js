// What each workload sends, and how it checks the answers. A load takes what a contender's `open`
// returned and the workload, and gives `call(i, lane)` and `check(result, i, lane)`.
import { burn, invoice } from './app/dist/work.js';

const CITIES = ['London', 'Zürich', 'São Paulo', 'San Francisco'];

const orders = Array.from({ length: 64 }, (_, n) => ({
  id: `ord-${100_000 + n}`,
  customer: `Customer number ${n}`,
  email: `customer.${n}@example.com`,
  street: `${n + 1} Long Market Street`,
  city: CITIES[n % CITIES.length],
  country: 'GB',
  currency: 'GBP',
  items: [1, 2, 3, 4, 5].map((i) => ({ sku: `SKU-${n}-${i}`, quantity: i, price: n + i / 4 })),
}));

function invoicing(send) {
  // Parsed, as the records of a real service are.
  const inputs = JSON.parse(JSON.stringify(orders));
  const expected = inputs.map(invoice);
  return {
    call: (i) => send(inputs[i & 63]),
    check: ({ id, total }, i) => id === expected[i & 63].id && total === expected[i & 63].total,
  };
}

/** `lengths` are the jobs' times in milliseconds, in a pattern that repeats. */
function burning(client, lengths, roundsPerMs) {
  const expected = lengths.map((ms, seed) => burn(seed, ms * roundsPerMs));
  return {
    call: (i) => client.burn(i % lengths.length, lengths[i % lengths.length] * roundsPerMs),
    check: (result, i) => result === expected[i % lengths.length],
  };
}

/** Each lane sends one buffer to a worker, and then sends the buffer that came back. */
function stamping(length, send) {
  const buffers = [];
  return {
    call(i, lane) {
      const bytes = (buffers[lane] ??= new Uint8Array(length).fill(7));
      bytes[0] = bytes[length - 1] = i;
      return send(bytes);
    },
    check(bytes, i, lane) {
      buffers[lane] = bytes;
      const stamp = (i + 1) & 255;
      return bytes[0] === stamp && bytes[length / 2] === 7 && bytes[length - 1] === stamp;
    },
  };
}

export const loads = {
  tiny: ({ client }) => ({ call: (i) => client.add(i, 1), check: (sum, i) => sum === i + 1 }),
  records: ({ client }) => invoicing((order) => client.invoice(order)),
  unknown: ({ client }) => invoicing((order) => client.untyped(order)),
  cpu: ({ client }, { roundsPerMs }) => burning(client, [1, 1, 1, 1], roundsPerMs),
  mixed: ({ client }, { roundsPerMs }) => burning(client, [50, ...Array(99).fill(1)], roundsPerMs),
  strings({ client }) {
    const texts = CITIES.map((_, n) => Buffer.alloc(64 * 1024, `line ${n}\n`).toString());
    return { call: (i) => client.echo(texts[i & 3]), check: (text, i) => text === texts[i & 3] };
  },
  copied: ({ client }, { bytes: length }) => stamping(length, (bytes) => client.copy(bytes)),
  moved: ({ client, mark = (bytes) => bytes }, { bytes: length }) =>
    stamping(length, (bytes) => client.move(mark(bytes))),
  batched: ({ client }) => ({ call: (i) => client.push(i), check: (twice, i) => twice === i * 2 }),
};

/** How many rounds of `burn` this machine does in a millisecond. */
export function calibrate() {
  const rounds = 5_000_000;
  const times = Array.from({ length: 8 }, (_, seed) => {
    const start = performance.now();
    if (burn(seed, rounds) === 0) throw new Error('The generator reached its dead state.');
    return performance.now() - start;
  });
  return Math.round(rounds / Math.min(...times));
}
