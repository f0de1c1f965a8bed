import type { Tick } from 'poolgen';

export class Bell {
  /** Throws, since a tick has no caller, and a `failed` event is how the app hears of it. */
  ring(tick: Tick): void {
    throw new Error(`Rang for ${tick.scheduledFor.toISOString()}`);
  }

  wind(tick: Tick): void {
    tick.schedule('alarm', 'ring', new Date(1000));
  }
}
