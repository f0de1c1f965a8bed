import { PoolgenError } from '../../base/errors.js';
import type { OptionValues } from '../../options/check.js';
import { pickFields } from '../../options/merge.js';
import { scheduleFields } from '../../options/schema.js';
import { checkNow, refuse, withDefaults } from '../../options/settings.js';
import type { Method } from '../../wire/codec.js';
import type { Rule } from './schedule.js';
import { checkTimezone, hasRunOut, readCron, readWhen, type Timetable } from './when.js';

type Policy = Omit<Rule, 'method' | 'timetable'>;

/** Turns a scheduler's options, and what is asked for at run time, into checked rules. */
export class Rules {
  constructor(
    private readonly owner: string,
    private readonly methods: readonly Method[],
    private readonly jobs: Readonly<Record<string, OptionValues>> = {},
  ) {}

  declared(): Rule[] {
    return Object.entries(this.jobs).flatMap(([method, { cron, every }]) => {
      const bad = (option: string, message: string): [] => {
        refuse(this.owner, [{ path: ['jobs', method, option], at: 'value', message }]);
        return [];
      };
      const policy = this.policyOf(method, {});
      const badZone = checkTimezone(policy.timezone);
      if (badZone !== undefined) return bad('timezone', badZone);
      if (every !== undefined) return [this.create(method, method, every)];
      if (cron === undefined) return [];
      const timetable = readCron(cron as string, policy.timezone, method);
      return typeof timetable === 'string'
        ? bad('cron', timetable)
        : [{ ...policy, method, timetable }];
    });
  }

  /** What `options` leaves open is as declared for the method. Throws if anything is wrong. */
  create(name: string, method: string, when: unknown, options?: unknown): Rule {
    const rule = this.read(name, method, when, options);
    if (!hasRunOut(rule.timetable)) return rule;
    const problem = `when names a date that never comes: the last of ${JSON.stringify(when)} has passed`;
    return this.refuse(name, problem);
  }

  /** Like `create`, for a schedule that was made earlier, and whose years may have run out since. */
  read(name: string, method: string, when: unknown, options?: unknown): Rule {
    const bad = (problem: string): never => this.refuse(name, problem);
    if (typeof name !== 'string' || name === '') bad('the name must be text');
    const choices = this.methods.filter(({ stream }) => !stream).map((each) => each.name);
    if (!choices.includes(method)) {
      bad(
        `${String(method)} is not a method that a clock can run (there are: ${choices.join(', ')})`,
      );
    }
    const policy = this.policyOf(
      method,
      checkNow(`${this.owner}.$schedule`, scheduleFields, options),
    );
    return { ...policy, method, timetable: this.timetableOf(name, when, policy.timezone) };
  }

  timetableOf(name: string, when: unknown, timezone: string | undefined): Timetable {
    const badZone = checkTimezone(timezone);
    if (badZone !== undefined) this.refuse(name, `timezone ${badZone}`);
    const timetable = readWhen(when, timezone, name);
    return typeof timetable === 'string' ? this.refuse(name, `when ${timetable}`) : timetable;
  }

  private refuse(name: string, problem: string): never {
    const message = `${this.owner} cannot schedule ${String(name)}: ${problem}`;
    throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
  }

  private policyOf(method: string, given: OptionValues): Policy {
    const declared = Object.hasOwn(this.jobs, method) ? this.jobs[method]! : {};
    const values = { ...pickFields(scheduleFields, declared), ...given };
    return withDefaults(scheduleFields, values) as unknown as Policy;
  }
}
