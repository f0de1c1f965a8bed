import type { AppView } from '../view.js';
import { drawDeclarations, drawTotals } from './declarations.js';
import { region } from './dom.js';
import { drawFailures } from './failures.js';
import { drawRuns } from './runs.js';
import { drawTree } from './tree.js';

const REFRESH_MS = 1000;
const PATIENCE_MS = 10_000;

async function fetchView(): Promise<AppView | undefined> {
  try {
    const response = await fetch('state', { signal: AbortSignal.timeout(PATIENCE_MS) });
    return response.ok ? ((await response.json()) as AppView) : undefined;
  } catch {
    return undefined;
  }
}

async function refresh(): Promise<void> {
  const view = await fetchView();
  const status = region('status');
  const state = view ? 'live' : 'disconnected';
  if (status.textContent !== state) status.textContent = state;
  status.className = `badge ${state}`;
  if (view === undefined) return;
  for (const draw of [drawTotals, drawTree, drawDeclarations, drawRuns, drawFailures]) draw(view);
}

for (;;) {
  if (!document.hidden) await refresh();
  await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
}
