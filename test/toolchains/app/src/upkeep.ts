import { Cron, Scheduler } from 'poolgen';

@Scheduler()
export class Upkeep {
  @Cron('30 2 * * *', { timezone: 'UTC' })
  prune(): string {
    return 'pruned';
  }
}
