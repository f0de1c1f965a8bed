import type { Child } from '../app/child.js';
import type { PipelineDeclaration } from '../kinds/pipeline/index.js';
import type { PipelineStats, StageStats } from '../kinds/pipeline/types.js';
import type { Stats } from '../pool/stats.js';

type Counts = Pick<Stats, 'submitted' | 'running'>;

/** A pipeline's stages, also before it has started. Other kinds have none. */
export function stagesOf({ definition }: Child, stats: Counts): StageStats[] {
  const declared = (definition as Partial<PipelineDeclaration>).stages ?? [];
  const atRest = { backlog: 0, completed: 0, failed: 0 };
  return (
    (stats as Partial<PipelineStats>).stages ??
    declared.map((name) => ({ name: name.join('.'), ...atRest }))
  );
}

/** A pipeline's source, and then its stages. The source's backlog is the items in flight. */
export function flowOf(child: Child, stats: Counts): StageStats[] {
  if (child.kind !== 'pipeline') return [];
  const source = { name: 'read', backlog: stats.running, completed: stats.submitted, failed: 0 };
  return [source, ...stagesOf(child, stats)];
}
