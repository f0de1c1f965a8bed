import { subscribe } from 'node:diagnostics_channel';
import { existsSync, lstatSync, readdirSync, readlinkSync } from 'node:fs';

/** Every thread and process that this process starts, as Node itself reports them. */
export class Fleet {
  alive = new Set();
  exits = 0;
  sigkills = 0;
  terminations = 0;
  #doomed = new WeakSet();

  constructor() {
    const enlist = (member) => {
      this.alive.add(member);
      member.once('exit', (code) => {
        this.alive.delete(member);
        if (code === 7) this.exits++;
        else if (this.#doomed.has(member) && code !== 0) this.#countKill(member);
      });
    };
    subscribe('child_process', ({ process }) => enlist(process));
    process.on('worker', enlist);
  }

  get deaths() {
    return this.exits + this.sigkills + this.terminations;
  }

  /** Kills one from outside, whatever it is doing. `place` is from 0 to 1. */
  killOne(place) {
    const victim = [...this.alive][Math.floor(place * this.alive.size)];
    if (victim === undefined) return;
    this.#doomed.add(victim);
    if ('pid' in victim) victim.kill('SIGKILL');
    else void victim.terminate();
  }

  /** What this process holds now. Descriptors and native threads are known only on Linux. */
  holdings() {
    const descriptors = list('/proc/self/fd').flatMap((fd) => targetOf(`/proc/self/fd/${fd}`));
    const moduleFiles = descriptors.filter((target) => target.endsWith('.js')).length;
    return {
      workers: this.alive.size,
      moduleFiles,
      descriptors: descriptors.length - moduleFiles,
      threads: list('/proc/self/task').length,
      handles: process.getActiveResourcesInfo().length,
    };
  }

  #countKill(member) {
    if ('pid' in member) this.sigkills++;
    else this.terminations++;
  }
}

function list(folder) {
  return existsSync(folder) ? readdirSync(folder) : [];
}

/** The descriptor that listed the folder is closed by now. */
function targetOf(link) {
  return lstatSync(link, { throwIfNoEntry: false }) ? readlinkSync(link) : [];
}
