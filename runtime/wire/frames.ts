import { copyBytes, type Chunk } from './chunk.js';
import type { Postable } from './postable.js';
import type { Payload } from './payload.js';

// A frame is a header of 32-bit words, then an encoded value. Rings and pipes carry the same frames.

/** Where frames are written: a ring, or the buffer in front of a pipe. */
export interface FrameSink {
  /** What the offset from `open` points into. */
  readonly chunk: Chunk;
  /** Reserves `length` bytes and returns their offset, or -1 when there is no room. */
  open(length: number): number;
  close(postable: Postable | undefined): void;
  /** Lets the other side see the frames closed so far. If they `canWait`, it need not be woken. */
  flush(canWait?: boolean): void;
}

/** The frame that is being read. */
export interface FrameSource {
  readonly chunk: Chunk;
  readonly at: number;
  readonly items: unknown[] | undefined;
}

/** The first word of every frame holds its kind, its flags and a method's index. */
export const KIND_MASK = 3;
export const JOB = 0;
export const RESULT = 1;
export const ITEM = 2;
export const MESSAGE = 3;
/** The worker is to measure how long the job runs. */
export const TIMED = 4;
/** The job's buffers were moved along with it, so it cannot be taken back. */
export const FIRM = 8;
export const METHOD_SHIFT = 8;

// Word offsets in every header.
export const TAG = 0;
export const SEQ = 1;
// In a job's header.
export const SEAT = 2;
export const ATTEMPT = 3;
export const SERIAL = 4;
/** The byte offset, from the frame's start, of the job's `Extras`. 0 means none. */
export const EXTRAS = 5;
export const JOB_HEADER = 24;
// In the header of every other frame. -1 means not measured.
export const RUN_MICROS = 2;
export const REPLY_HEADER = 12;

/** Below this many bytes, a loop beats the call into native code. */
const SHORT_COPY = 640;

export function sizeOf(payload: Payload): number {
  return payload.end - payload.start;
}

export function copyPayload({ chunk, start, end }: Payload, target: Chunk, at: number): void {
  if (end - start > SHORT_COPY) {
    return copyBytes(new Uint8Array(chunk!.bytes.buffer, start, end - start), target.bytes, at);
  }
  const from = chunk!.words;
  const to = target.words;
  for (let i = start >> 2, j = at >> 2, last = end >> 2; i < last; i++, j++) to[j] = from[i]!;
}

/** Writes a result, a stream's item or a message. Returns false when the sink is full. */
export function writeFrame(
  sink: FrameSink,
  kind: number,
  seq: number,
  runMicros: number,
  body: Payload,
  postable: Postable | undefined,
): boolean {
  const at = sink.open(REPLY_HEADER + sizeOf(body));
  if (at < 0) return false;
  const { words } = sink.chunk;
  words[(at >> 2) + TAG] = kind;
  words[(at >> 2) + SEQ] = seq;
  words[(at >> 2) + RUN_MICROS] = runMicros;
  copyPayload(body, sink.chunk, at + REPLY_HEADER);
  sink.close(postable);
  return true;
}
