// Starts the files of probes/, each in a new process of the Node that is being measured.
import { fork, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { inRepository } from './build.js';

const TIMEOUT_MS = 180_000;
const probeFile = (name) => inRepository(`bench/probes/${name}.js`);

/** Runs Node to its end, and returns what it printed last, as JSON. */
export function outputOf(node, args) {
  const run = spawnSync(node, args, { encoding: 'utf8', timeout: TIMEOUT_MS });
  if (run.status !== 0) {
    const end = run.error?.message ?? `The process ended with ${run.signal ?? run.status}.`;
    throw new Error(`${end}\n${run.stderr ?? ''}`.trim());
  }
  return JSON.parse(run.stdout.trim().split('\n').at(-1));
}

export const probe = (node, name, request, flags = []) =>
  outputOf(node, [...flags, probeFile(name), JSON.stringify(request)]);

/** A contender that stays warm between its rounds, and is idle while the others run theirs. */
export async function startContender(node, contender, workload) {
  const request = JSON.stringify({ contender, workload });
  const child = fork(probeFile('speed'), [request], { execPath: node, timeout: TIMEOUT_MS });
  const ended = once(child, 'exit');
  const failure = ended.then(([code, signal]) => {
    throw new Error(`The process ended with ${signal ?? code}.`);
  });
  const answer = async () => (await Promise.race([once(child, 'message'), failure]))[0];
  const { port } = await answer();
  return {
    async round(length) {
      if (port) return (await import('./http.js')).loadServer(port, workload.inFlight, length.ms);
      child.send(length);
      return answer();
    },
    async stop() {
      if (child.connected) child.disconnect();
      await ended;
    },
  };
}
