import type { Attachments } from './attachments.js';
import type { Chunk } from './chunk.js';

/** One encoded value: a range of whole words in a chunk, which reads the same wherever it lies. */
export interface Payload {
  chunk: Chunk | undefined;
  start: number;
  end: number;
  attachments: Attachments | undefined;
}

export interface Rules {
  /** For processes and the engine: everything goes in the bytes, with no attachments. */
  flat: boolean;
  maxBytes: number;
  maxDepth: number;
  /** Large binary data may go into borrowed blocks, which the payload's owner gives back. */
  borrows?: boolean;
  /** Whose `values` count. Without it, those of any project in the process do. */
  project?: string;
  /** The worker's side was embedded by release 0.1.0, and knows no later tag. */
  hasOldReader?: boolean;
  /** The bytes are kept or compared, so they hold no tag that is for transport only. */
  isStored?: boolean;
  /** Nobody can be told if the value cannot be read, so its writer tries each `decode` first. */
  isMessage?: boolean;
  /** Called when an instance is written by the encoding of its class. */
  onValueClass?: () => void;
}
