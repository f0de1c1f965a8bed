// Faults that the runtime has had or could have, as edits of its source. `--with` puts one back, to show that
// the simulation finds it.

export const FAULTS = {
  /** A limit expires before the replies that wait have been read. */
  'false-timeout': [
    { file: 'base/time-limit.ts', from: '    afterInput(() => {', to: '((act) => act())(() => {' },
  ],
  /** Time in which another member has the thread counts. */
  'bystander-killed': [
    { file: 'hosts/host.ts', from: 'shared?.limit(seat, ms, expire, isDebugged) ??', to: '' },
  ],
  /** A retry starts beside the attempt that was given up. */
  'retry-overlap': [{ file: 'pool/attempts.ts', from: 'if (end) job', to: 'if (false) job' }],
  /** A worker that has ended keeps its leases and streams. */
  'holdings-kept': [
    { file: 'hosts/call-origins.ts', from: 'this.holdings.get(seat)?.end();', to: '' },
  ],
  /** A host that is blocked outside any job is waited for. */
  'blocked-idle-worker': [
    { file: 'hosts/host.ts', from: '? Infinity : this.blockedMs', to: '? Infinity : Infinity' },
  ],
  /** Restarts and drains hold back the calls that they wait for. */
  'restart-deadlock': [{ file: 'base/waits.ts', from: 'each.expedite?.()', to: 'void each' }],
  /** A callback forgets its caller at its first `await`. */
  'caller-forgotten': [{ file: 'base/caller.ts', from: 'caller.waiter?.waitFor(call);', to: '' }],
  /** `break` leaves a producer that is parked in an `await` alone. */
  'stream-break-hang': [
    {
      file: 'pool/pool.ts',
      from: 'undefined);\n    this.cancel(job, reason);',
      to: 'undefined); this.parts.cancellation.cancel(job, reason, Infinity);',
    },
  ],
  /** A full queue refuses a job that could start at once. */
  'full-while-idle': [
    {
      file: 'pool/intake.ts',
      from: 'home.load < home.capacity &&',
      to: 'this.parts.queue.max === 0 && home.load < home.capacity &&',
    },
  ],
  /** A full queue refuses the calls of a `$map`. */
  'map-overruns': [{ file: 'clients/sender.ts', from: '.mayRefuse ?', to: '.none ?' }],
  /** An abort's mark stays until its number comes round again. */
  'stale-abort-mark': [{ file: 'hosts/job-book.ts', from: 'this.claims?.ended?.(seq);', to: '' }],
  /** A key's next member starts while the last is still stopping. */
  'two-for-a-key': [
    { file: 'kinds/factory/named-slot.ts', from: 'if (this.older !== undefined) return;', to: '' },
  ],
  /** A key gets one start more than its limit. */
  'key-over-limit': [{ file: 'pool/key-limits.ts', from: '.max - ends', to: '.max + 1 - ends' }],
  /** An item is acknowledged while values that came of it are still in a stage. */
  'early-ack': [
    { file: 'kinds/pipeline/ledger.ts', from: '--item.open !== 0', to: '(item.open = 0)' },
  ],
  /** A generator keeps the worker that the stages behind it need. */
  'stages-deadlock': [
    { file: 'kinds/pipeline/stream-stage.ts', from: '= this.isInTheWay(stream)', to: '= false' },
  ],
  /** A key's next value goes while the last is still in the stage. */
  'key-overtaken': [{ file: 'kinds/pipeline/stage.ts', from: 'line.calls === 0', to: 'true' }],
  /** A long job's number is given to another. */
  'number-reused': [{ file: 'hosts/host.ts', from: 'jobs.isInUse(jobs.nextSeq)', to: 'false' }],
};
