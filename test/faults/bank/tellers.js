// What the bank's callers do, and what they are told.
import { setTimeout as sleep } from 'node:timers/promises';

const LANES = 64;
const LONGEST_BURST = 8;
/** After these, a call may or may not have been stored. */
const UNSURE = ['POOLGEN_ENGINE_UNAVAILABLE', 'POOLGEN_STOPPED'];

export class Tellers {
  /**
   * In call order. `outcome` is absent until the call has settled, and then `resolved`, `declined`,
   * `unsure` or an error's text. `wasUnsure` stays set when a repeat has cleared up the doubt.
   */
  transfers = [];
  settled = 0;

  constructor({ apps, keys, dice }) {
    Object.assign(this, { apps, keys, dice });
  }

  /** Makes transfers until there are `total`, and calls `halfway` once half of them have settled. */
  async sendUpTo(total, halfway) {
    const middle = (this.transfers.length + total) / 2;
    const lane = async () => {
      while (this.transfers.length < total) {
        await this.#burst(total - this.transfers.length);
        if (this.settled >= middle) halfway();
      }
    };
    await Promise.all(Array.from({ length: LANES }, lane));
    halfway();
  }

  /** Calls to one account that are not awaited one by one, so that only poolgen keeps their order. */
  #burst(most) {
    const { dice, keys, apps } = this;
    const route = { caller: dice.between(0, apps.length - 1), from: dice.pick(keys) };
    const payees = [dice.pick(keys), dice.pick(keys)];
    const length = Math.min(dice.between(1, LONGEST_BURST), most);
    return Promise.all(Array.from({ length }, () => this.#send(this.#draw(route, payees))));
  }

  #draw(route, payees) {
    const { dice, transfers } = this;
    const sometimes = (probability, most) => (dice.chance(probability) ? dice.between(1, most) : 0);
    const transfer = {
      ...route,
      number: transfers.length,
      to: dice.pick(payees),
      amount: dice.between(1, 100),
      isCast: dice.chance(0.5),
      hasId: dice.chance(0.5),
      isSentTwice: dice.chance(0.1),
      isDoomed: dice.chance(0.02),
      failures: sometimes(0.05, 2),
      delay: sometimes(0.03, 500),
      depositDelay: sometimes(0.03, 500),
      calledAt: Date.now(),
    };
    transfers.push(transfer);
    return transfer;
  }

  async #send(transfer) {
    const { apps } = this;
    let told = await call(apps[transfer.caller], transfer);
    while (told.outcome === 'unsure') {
      transfer.wasUnsure = true;
      await sleep(100);
      if (!transfer.hasId) break;
      told = await call(apps[transfer.caller], transfer);
    }
    if (transfer.hasId && transfer.isSentTwice) {
      const again = await call(apps[(transfer.caller + 1) % apps.length], transfer);
      const agrees = again.outcome === told.outcome && again.place === told.place;
      if (!agrees && again.outcome !== 'unsure') {
        told = { outcome: `${JSON.stringify(told)}, but its duplicate ${JSON.stringify(again)}` };
      }
    }
    Object.assign(transfer, told);
    this.settled++;
  }
}

async function call({ clients }, transfer) {
  const { number, from, to, amount, failures, isDoomed, depositDelay, hasId, delay } = transfer;
  const options = { ...(hasId && { id: `transfer-${number}` }), ...(delay > 0 && { delay }) };
  const member = clients.accounts.for(from);
  const account = hasId || delay > 0 ? member.$with(options) : member;
  const { withdraw } = transfer.isCast ? account.$cast : account;
  try {
    const place = await withdraw({ number, to, amount, failures, isDoomed, depositDelay });
    return { outcome: 'resolved', place };
  } catch (error) {
    if (UNSURE.includes(error.code) && !/has lost/.test(error.message))
      return { outcome: 'unsure' };
    return {
      outcome: error.message === 'declined' ? 'declined' : `${error.code} ${error.message}`,
    };
  }
}
