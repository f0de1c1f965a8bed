import { burn, invoice, stamp } from '../app/dist/work.js';

/** The jobs as the peers take them, with one argument each. `move` is a library's way to transfer. */
export const tasks = (move) => ({
  add: ([a, b]) => a + b,
  invoice,
  untyped: invoice,
  burn: ([seed, rounds]) => burn(seed, rounds),
  echo: (text) => text,
  copy: stamp,
  move: (bytes) => move(stamp(bytes)),
});
