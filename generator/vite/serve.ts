import type { BuildOptions } from '../api.js';
import type { BuildListener, Rebuilder } from '../dev/rebuilder.js';
import { sharedState } from '../dev/state.js';
import { formatWarning } from '../diagnostics/diagnostic.js';
import { relativePath } from '../project/paths.js';
import { findProject, mayStartProject } from './find-project.js';
import type { PoolgenOptions, ViteServer } from './types.js';

const STAMPED = { timestamp: true };

/** Keeps the generated code current for as long as a dev server runs. No failure ends that. */
export async function buildWhileServing(
  server: ViteServer,
  options: PoolgenOptions,
): Promise<void> {
  const { root, logger } = server.config;
  let rebuilder: Promise<Rebuilder> | undefined;
  const begin = (): void => {
    const project = findProject(root, options, logger);
    if (project) rebuilder = firstBuild(server, project);
  };
  server.watcher.on('all', (event, path) => {
    if (rebuilder) void rebuilder.then((ready) => ready.notice(event, path) && ready.buildSoon());
    else if (mayStartProject(path)) begin();
  });
  // A request that follows an edit must not meet new workers with old clients.
  server.middlewares.use((_request, _response, next) => {
    if (rebuilder) void rebuilder.then((ready) => ready.settled()).then(() => next());
    else next();
  });
  begin();
  await rebuilder;
}

async function firstBuild(server: ViteServer, project: BuildOptions): Promise<Rebuilder> {
  // The compiler is slow to load, and a project with no declarations never needs it.
  const { Rebuilder } = await import('../dev/rebuilder.js');
  const rebuilder = new Rebuilder(project, listenerFor(server));
  server.watcher.add(rebuilder.root);
  await rebuilder.build();
  return rebuilder;
}

function listenerFor(server: ViteServer): BuildListener {
  const { root, logger } = server.config;
  let shown: readonly string[] = [];
  let hasFailed = false;
  return {
    built({ out, written, removed, warnings }) {
      sharedState.keptCurrent.add(out);
      const texts = warnings.map((each) => formatWarning(each));
      for (const text of texts) if (!shown.includes(text)) logger.warn(`poolgen: ${text}`, STAMPED);
      shown = texts;
      const changed = [...written, ...removed];
      // Vite's watcher would tell it too, but after the requests that have been held back.
      for (const { moduleGraph } of Object.values(server.environments ?? { server })) {
        for (const name of changed) moduleGraph.onFileChange(`${out}/${name}`);
      }
      if (changed.length > 0) logger.info(`poolgen: built ${relativePath(root, out)}`, STAMPED);
      // This takes the overlay away.
      if (hasFailed) server.ws.send({ type: 'full-reload' });
      hasFailed = false;
    },
    failed(error) {
      hasFailed = true;
      const message = (error as Error).message;
      logger.error(`poolgen: ${message}`, STAMPED);
      server.ws.send({ type: 'error', err: { message, stack: '', plugin: 'poolgen' } });
    },
    watch: (file) => void server.watcher.add(file),
  };
}
