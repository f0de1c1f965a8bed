import type { Tick, When } from '../base/context.js';
import { PoolgenError } from '../base/errors.js';
import type { TickCommand } from '../wire/messages.js';
import { RunningJob, type Call, type JobControl, type JobRunner } from './job-context.js';

/** The context of a scheduler's job. The schedules are the app's, so it only sends requests. */
export class RunningTick extends RunningJob implements Tick {
  readonly scheduledFor: Date;
  readonly #send: (command: TickCommand) => void;

  constructor(runner: JobRunner, call: Call, control: JobControl) {
    super(runner, call, control);
    this.scheduledFor = new Date(call.extras!.scheduledFor!);
    this.#send = (command) => {
      if (runner.isRunning(call.seq)) {
        return runner.outbox.report({ type: 'tick', seq: call.seq, command });
      }
      const message = `tick.${command.op}() came after its job had ended. Use the scheduler's client`;
      throw new PoolgenError('POOLGEN_STOPPED', message);
    };
  }

  get reschedule(): (when: When) => void {
    return (when) => this.#send({ op: 'reschedule', when });
  }

  get schedule(): (name: string, method: string, when: When) => void {
    return (name, method, when) => this.#send({ op: 'schedule', name, method, when });
  }

  get cancel(): () => void {
    return () => this.#send({ op: 'cancel' });
  }

  get cancelAll(): () => void {
    return () => this.#send({ op: 'cancelAll' });
  }
}
