import { SignalWatch } from '../base/signal-watch.js';
import type { CallSettings } from '../options/call.js';
import { messageRules } from '../wire/messages.js';
import { sendableThrown } from '../wire/thrown.js';
import type { Uplink } from '../worker/uplink.js';
import type { Invocation, RelayRequest } from './requests.js';

/** Sends a request whose answer is of no interest. */
export function tell(uplink: Uplink, request: RelayRequest): void {
  uplink.ask(request).catch(() => {});
}

/** Inside a worker, carries one call's abort to the app and its progress back, until `end`. */
export class CallWatch {
  readonly terms: Invocation['watch'];
  private readonly signal: AbortSignal | undefined;
  private stop: (() => void) | undefined;

  /** Throws if the call has been aborted already. */
  constructor(
    private readonly uplink: Uplink,
    { signal, onProgress }: CallSettings = {},
  ) {
    if (!signal && !onProgress) return;
    if (signal?.aborted) throw signal.reason;
    const channel = uplink.listen((value) => onProgress?.(value));
    this.terms = { id: channel.id, wantsProgress: onProgress !== undefined };
    this.signal = signal;
    if (signal) signalsOf(uplink).add(signal, this);
    this.stop = () => {
      if (signal) signalsOf(uplink).delete(signal, this);
      channel.close();
      tell(uplink, { op: 'unwatch', id: channel.id });
    };
  }

  abort(reason: unknown): void {
    const copy = sendableThrown(reason, messageRules(this.uplink.setup.rules));
    tell(this.uplink, { op: 'abort', id: this.terms!.id, reason: copy });
  }

  /** The caller gets its signal's own reason, and not the copy that comes back. */
  reasonFor(error: unknown): unknown {
    return this.signal?.aborted ? this.signal.reason : error;
  }

  /** A cast is watched for as long as its job lasts. */
  endWithJob(): void {
    if (this.terms === undefined) return;
    void this.uplink.ask({ op: 'outlast', id: this.terms.id }).then(() => this.end());
  }

  end(): void {
    this.stop?.();
    this.stop = undefined;
  }
}

const signalWatches = new WeakMap<Uplink, SignalWatch<CallWatch>>();

function signalsOf(uplink: Uplink): SignalWatch<CallWatch> {
  const signals =
    signalWatches.get(uplink) ?? new SignalWatch<CallWatch>((watch, reason) => watch.abort(reason));
  signalWatches.set(uplink, signals);
  return signals;
}
