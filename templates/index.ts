import { renderCallbacks } from './callbacks.js';
import { renderClient } from './client.js';
import { renderCodecModules } from './codec.js';
import { renderDispatcher } from './dispatcher.js';
import {
  renderErrors,
  renderHost,
  renderHostBundle,
  renderIndex,
  renderServe,
  renderValueClasses,
} from './entries.js';
import { renderHubClient, renderHubDispatcher } from './hub.js';
import { classesOf, layOut } from './layout.js';
import type { AppModel } from './model.js';
import { renderPipelineClient } from './pipeline.js';
import { renderSupervisor } from './supervisor.js';
import { fileText } from './text.js';

export const INDEX_FILE = 'index.ts';
export const HOST_FILE = 'host.ts';
export const BUNDLE_FILE = 'host.bundle.ts';

/** The text of each generated file, by its name in the out folder. */
export type Files = Map<string, string>;

/** With `bundle`, the embedded host is still empty: it is built from these very files. */
export function renderFiles(model: AppModel): Files {
  const layout = layOut(model);
  const files: Files = new Map([
    [INDEX_FILE, renderIndex(layout)],
    ['supervisor.ts', renderSupervisor(layout)],
    ['callbacks.ts', renderCallbacks(layout)],
    [HOST_FILE, renderHost(layout)],
    ['serve.ts', renderServe(layout)],
  ]);
  if (model.errors.length > 0) files.set('errors.ts', renderErrors(layout));
  if (model.values.length > 0) files.set('values.ts', renderValueClasses(layout));
  if (model.bundle) files.set(BUNDLE_FILE, renderHostBundle(''));
  for (const hub of layout.workers.filter((child) => child.classes)) {
    files.set(`${hub.names.stem}.client.ts`, renderHubClient(hub, layout));
    files.set(`${hub.names.stem}.dispatcher.ts`, renderHubDispatcher(hub, layout));
  }
  const classes = layout.workers.flatMap(classesOf);
  const workers = classes.map(({ worker }) => worker);
  const codecs = renderCodecModules(workers, model.runtime, layout.sibling('codecs'));
  if (codecs.shared) files.set('codecs.ts', fileText([codecs.shared]));
  for (const [index, child] of classes.entries()) {
    const { stem } = child.names;
    files.set(
      `${stem}.client.ts`,
      (child.stages ? renderPipelineClient : renderClient)(child, layout),
    );
    files.set(`${stem}.codec.ts`, fileText([codecs.modules[index]!]));
    files.set(`${stem}.dispatcher.ts`, renderDispatcher(child, layout));
  }
  return files;
}
