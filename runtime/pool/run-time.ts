/** A worker is handed about this much work ahead, to bridge the round trip to an app that dozes. */
const AHEAD_MS = 4;
const DEEPEST = 512;
/** Beside a job this long, a round trip costs next to nothing. */
const SLOW_MS = 5;
/** Reading the clock would be a visible part of a job shorter than this. */
const QUICK_MS = 0.02;
const SAMPLE_EVERY = 32;
/** Waking a thread is not worth it for less work than this. */
const WAKE_WORTH_MS = 0.25;
/** A method must have been quick for this many samples before its jobs are kept together. */
const PROVEN_SAMPLES = 256;

/** How long one method's jobs usually run, and so how many may wait on a worker's side. */
export class RunTime {
  depth = 0;
  /** How many of its jobs one worker should get before another is woken. 0 spreads them at once. */
  perWake = 0;
  typicalMs: number | undefined;
  private samples = 0;
  private untilSample = 0;

  wantsSample(): boolean {
    if (--this.untilSample > 0) return false;
    this.untilSample = this.samples > SAMPLE_EVERY && this.typicalMs! < QUICK_MS ? SAMPLE_EVERY : 0;
    return true;
  }

  record(runMs: number): void {
    const ms = Math.max(runMs, 0.001);
    // A geometric average, so that one slow job among many quick ones does not set the pace.
    const typical = this.typicalMs === undefined ? ms : this.typicalMs ** 0.75 * ms ** 0.25;
    this.typicalMs = typical;
    this.samples++;
    this.depth = typical > SLOW_MS ? 0 : Math.min(Math.ceil(AHEAD_MS / typical), DEEPEST);
    const isProven = this.samples > PROVEN_SAMPLES && typical < QUICK_MS;
    this.perWake = isProven ? Math.ceil(WAKE_WORTH_MS / typical) : 0;
  }
}
