export const CLASS_MARKERS = [
  'Worker',
  'Pool',
  'Batcher',
  'Scheduler',
  'Factory',
  'Pipeline',
] as const;
const MARKERS = [...CLASS_MARKERS, 'Job', 'Cron', 'Every'] as const;

export type MarkerName = (typeof MARKERS)[number];

export function isMarker(name: string): name is MarkerName {
  return MARKERS.some((marker) => marker === name);
}
