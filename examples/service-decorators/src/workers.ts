import { appendFile, writeFile } from 'node:fs/promises';
import { Batcher, Every, Factory, Pool, Scheduler, type WorkerContext } from 'poolgen';
import { disk, polls } from './generated/pools/index.js';

export interface Tally {
  votes: number[];
  closesAt: number;
}

/** A pool: computes on threads, so that the server keeps answering. */
@Pool({ name: 'forecast', size: 2, timeout: '5s' })
export class Forecast {
  /** Each choice's chance of leading after 100 more votes, by simulation. */
  chances(votes: number[], trials = 2000): number[] {
    const wins = votes.map(() => 0);
    for (let trial = 0; trial < trials; trial++) {
      const counts = votes.map((count) => count + 1);
      let total = counts.reduce((sum, count) => sum + count);
      for (let more = 0; more < 100; more++) {
        let ticket = Math.random() * total++;
        counts[counts.findIndex((count) => (ticket -= count) < 0)]++;
      }
      wins[counts.indexOf(Math.max(...counts))]++;
    }
    return wins.map((count) => count / trials);
  }
}

/** A batcher: one write for many votes. */
@Batcher({ name: 'journal', limit: 100, maxWait: '20ms' })
export class Journal {
  async onBatch(votes: { poll: string; choice: number }[]): Promise<void> {
    await appendFile('votes.jsonl', votes.map((vote) => `${JSON.stringify(vote)}\n`).join(''));
  }
}

/** A factory: one small stateful member for each open poll. */
@Factory({ name: 'polls' })
export class Poll {
  private state: Tally = { votes: [], closesAt: 0 };

  onInit({ args }: WorkerContext<{ choices: number; closesAt: number }>): void {
    this.state = { votes: Array<number>(args.choices).fill(0), closesAt: args.closesAt };
  }

  vote(choice: number): void {
    if (Date.now() >= this.state.closesAt) throw new RangeError('The poll has closed');
    if (this.state.votes[choice] === undefined) throw new RangeError('There is no such choice');
    this.state.votes[choice]++;
  }

  tally(): Tally {
    return structuredClone(this.state);
  }
}

/** A scheduler: moves closed polls from memory to disk. */
@Scheduler({ name: 'upkeep' })
export class Upkeep {
  @Every('1s')
  async archive(): Promise<void> {
    const now = Date.now();
    for (const poll of polls.list()) {
      const tally = await poll.tally();
      if (tally.closesAt > now) continue;
      await disk.run(() => writeFile(`${poll.$id}.json`, JSON.stringify(tally)));
      await poll.$stop();
    }
  }
}
