import type { AppMessage, HostSetup } from '../wire/messages.js';
import type { AnyDispatcher } from './dispatcher.js';
import { FrameOutbox } from './frame-outbox.js';
import { JobLoop } from './job-loop.js';
import type { Link } from './link.js';
import { Runner } from './runner.js';
import { Uplink } from './uplink.js';

/** What differs with the place where a host runs. */
export interface Surroundings {
  /** Called with the app's first message, before any of the user's code is loaded. */
  prepare(setup: HostSetup, uplink: Uplink, outbox: FrameOutbox): void;
  load(name: string): Promise<AnyDispatcher>;
}

/** Does what the app at the other end of the link asks for. */
export function serve(link: Link, surroundings: Surroundings): void {
  let loop: JobLoop | undefined;
  let runner: Runner | undefined;
  let uplink: Uplink | undefined;
  const outbox = new FrameOutbox(link, () => loop?.resume());

  const setUp = (setup: HostSetup): void => {
    outbox.setUp(setup);
    uplink = new Uplink(setup, outbox, link);
    surroundings.prepare(setup, uplink, outbox);
    runner = new Runner(setup, outbox, () => surroundings.load(setup.name));
    loop = new JobLoop(link, runner);
    loop.wake();
  };
  const onMessage = (message: AppMessage): void => {
    if (message.type === 'setup') setUp(message.setup);
    else if (message.type !== 'answer') runner?.receive(message);
    else uplink?.receive(message);
  };
  link.connect({ outbox, onMessage, onJobs: () => loop?.wake() });
}
