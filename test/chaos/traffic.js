// Random calls, and the faults that go with them.
import { setTimeout as sleep } from 'node:timers/promises';

const BALLAST = ['x'.repeat(3000), 'x'.repeat(40_000), 'x'.repeat(200_000)];
const KEYS = 40;
export const ABORTED = { code: 'ABORTED' };

/** `risk` is the chance that this call ends its worker. */
function planCall(target, id, dice, risk, signal) {
  const call = { id, target, action: 'return', ballast: '', options: undefined, isCast: false };
  const set = (options) => (call.options = { ...call.options, ...options });
  if (dice.chance(0.1)) call.action = dice.pick(['yield', 'yield', 'yield', 'throw']);
  if (dice.chance(0.002)) call.action = 'nap';
  if (dice.chance(0.002)) call.ballast = dice.pick(BALLAST);
  if (target.routes) call.route = dice.pick(target.routes);
  if (target.casts && dice.chance(0.05)) call.isCast = true;
  if (dice.chance(0.3)) set({ retry: { attempts: 3, backoff: dice.pick([0, 0, 1]) } });
  if (target.keyed) set({ key: id % KEYS });
  else if (dice.chance(0.02)) set({ priority: dice.pick(['low', 'high', 'max']) });
  else if (!target.batched && dice.chance(0.005)) set({ delay: dice.between(1, 5) });
  if (target.calm) return call;

  if (dice.chance(0.02)) set({ signal });
  if (dice.chance(0.005)) set({ deadline: dice.between(1, 50) });
  if (dice.chance(0.01)) set({ timeout: dice.between(1, 50) });
  if (target.mortal && dice.chance(risk)) {
    call.action = 'exit';
  } else if (dice.chance(risk / 10)) {
    call.action = target.mortal ? dice.pick(['hang', 'spin']) : 'hang';
    set({ timeout: 10 });
  } else if (target.retires && dice.chance(risk / 8)) {
    call.action = 'retire';
  }
  return call;
}

/** Makes `count` calls in bursts, with several bursts and faults under way at a time. */
export async function drive(target, { firstId, count, dice, risk, book, fleet }) {
  const bursts = [];
  const faults = [];
  for (let made = 0; made < count;) {
    const controller = new AbortController();
    const length = Math.min(dice.pick([1, 10, 100, 400]), count - made);
    const calls = Array.from({ length }, () =>
      book.follow(planCall(target, firstId + made++, dice, risk, controller.signal)),
    );
    const abortion = sleep(dice.between(0, 5)).then(() => controller.abort(ABORTED));
    bursts.push(Promise.all([abortion, ...calls]));

    // Nested calls are few, and it is in a transition that they can hang.
    if (dice.chance(length * risk * (target.routes ? 3 : 1))) {
      book.faults++;
      faults.push(dice.pick(target.faults)(target.client, dice));
    }
    if (dice.chance((length * risk) / 4)) fleet.killOne(dice.fraction());
    if (dice.chance(0.1)) book.sample(target);
    if (dice.chance(0.05)) {
      // A lull, in which workers hibernate and pools shrink.
      await Promise.all(bursts.splice(0));
      await sleep(dice.between(0, 30));
    }
    if (bursts.length > 3) await bursts.shift();
  }
  await Promise.all([...bursts, ...faults]);
}
