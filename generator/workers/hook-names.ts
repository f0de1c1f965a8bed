export const HOOKS = ['onInit', 'onError', 'onHibernate', 'onWake', 'onStop'] as const;
export type Hook = (typeof HOOKS)[number];
export const BATCH_HANDLER = 'onBatch';

export function isHook(name: string): name is Hook {
  return HOOKS.some((hook) => hook === name);
}
