// BullMQ refuses an operation with an error whose `code` is a number, on both servers.

const LOCK_MISSING = -2;

/** With this in place of its token, a job is moved whether or not its lock still holds. */
export const NO_TOKEN = '0';

/** BullMQ refused an operation, as for a job that is gone. Trying again would change nothing. */
export function refusalCode(error: unknown): number | undefined {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === 'number' ? code : undefined;
}

/** The job's lock has run out, and no other node has taken it. */
export function isLockMissing(error: unknown): boolean {
  return refusalCode(error) === LOCK_MISSING;
}
