export const HOOKS = ['onInit', 'onError', 'onHibernate', 'onWake', 'onStop'] as const;
export type Hook = (typeof HOOKS)[number];
export const BATCH_HANDLER = 'onBatch';
export const SOURCE_READER = 'read';
/** These are hooks only on a pipeline's source. */
export const SOURCE_HOOKS = ['onAck', 'onFail'] as const;

export function isHook(name: string): name is Hook {
  return HOOKS.some((hook) => hook === name);
}

export function isSourceHook(name: string): boolean {
  return SOURCE_HOOKS.some((hook) => hook === name);
}
