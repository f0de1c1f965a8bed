import { expect, it } from 'vitest';
import { Project } from './project.js';

const scheduling = (...crons) =>
  new Project({
    'src/clock.ts': `import { Cron, Scheduler } from 'poolgen';
      @Scheduler() export class Clock {
        ${crons.map((cron, index) => `@Cron('${cron}') tick${index}(): void {}`).join('\n')}
      }`,
  });

it('builds cron as people type it, and warns of years that have run out', async () => {
  const project = scheduling('0 22-4/2 * * sat-sun', '0 0 12 lw * ? 2200', '0 0 0 * * ? 2001');
  expect((await project.build()).warnings).toMatchObject([
    { line: 5, cause: expect.stringContaining('jobs.tick2.cron has passed') },
  ]);
});

it('names the field that is wrong', async () => {
  expect((await scheduling('0 0 32W * *').failure()).message).toContain('the day must be from 1');
});
