/** The releases against which the assumptions in this folder are tested. */
export const KNOWN_RANGE = '~6.7.12';

/** The name under which one of them is installed beside an app's own BullMQ. */
export const ALIAS = 'poolgen-bullmq';

export function isKnown(version: string): boolean {
  return Number(/^6\.7\.(\d+)$/.exec(version)?.[1]) >= 12;
}
