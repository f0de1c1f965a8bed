import { receiveMessageOnPort } from 'node:worker_threads';
import { WorkerBoard } from '../wire/claims.js';
import type { Answer, AppMessage, ThreadLink as Handles } from '../wire/messages.js';
import { unpack, type Packed } from '../wire/postable.js';
import { RingReader, RingWriter } from '../wire/ring.js';
import { SPIN_MS } from '../wire/spin.js';
import type { Link, LinkListener } from './link.js';

/** A thread's end of its two rings. */
export class ThreadLink implements Link {
  readonly frame: RingReader;
  readonly replies: RingWriter;
  readonly claims: WorkerBoard;
  private listener!: LinkListener;

  constructor(private readonly handles: Handles) {
    this.frame = new RingReader(handles.requests, handles.mail);
    this.replies = new RingWriter(handles.replies, handles.mail);
    this.claims = new WorkerBoard(handles.claims);
  }

  get hasJobWaiting(): boolean {
    return this.frame.hasMore;
  }

  connect(listener: LinkListener): void {
    this.listener = listener;
    // This listener is also what keeps the thread alive.
    this.handles.control.on('message', (packed: Packed) => {
      listener.onMessage(unpack(packed) as AppMessage);
    });
    this.sendOutputInOrder('stdout');
    this.sendOutputInOrder('stderr');
  }

  nextJob(): boolean {
    return this.frame.next() || (this.frame.poll() && this.frame.next());
  }

  spin(): boolean {
    const until = performance.now() + SPIN_MS;
    do {
      for (let i = 0; i < 32; i++) if (this.frame.poll()) return true;
    } while (performance.now() < until);
    return false;
  }

  sleep(): boolean {
    this.frame.bell.listen(this.listener.onJobs);
    if (!this.frame.poll()) return true;
    this.frame.bell.mute();
    return false;
  }

  isAborted(seq: number): boolean {
    return this.claims.isAborted(seq);
  }

  /** The app has fallen a whole ring behind. */
  waitForRoom(): void {
    this.replies.waitForRoom();
  }

  waitForAnswer(): Answer {
    const { answered, answers } = this.handles;
    while (Atomics.exchange(answered, 0, 0) === 0) Atomics.wait(answered, 0, 0);
    return unpack(receiveMessageOnPort(answers)!.message as Packed) as Answer;
  }

  /**
   * Node relays a thread's output by a port, which a result in the ring overtakes. A script that
   * ends on that result would lose what its job had printed.
   */
  private sendOutputInOrder(stream: 'stdout' | 'stderr'): void {
    process[stream]._writev = (writes, done) => {
      for (const write of writes) {
        const chunk = write.chunk as string | Uint8Array;
        const data = typeof chunk === 'string' ? Buffer.from(chunk, write.encoding) : chunk;
        this.listener.outbox.report({ type: 'output', stream, data });
      }
      done();
    };
  }
}
