// One contender, in a process of its own. It is told which workload is next, and when to run a round.
import { drive, trickle } from '../drive.js';
import { withLoopDelay } from '../loop-delay.js';

const { module, options, role, size, isReal } = JSON.parse(process.argv[2]);

const pool = await (await import(`../contenders/${module}.js`)).open(size, options, isReal);
const { loads } = await import(isReal ? '../real-loads.js' : '../loads.js');
const client = role === 'text' ? pool.client.asText : pool.client;
let workload;
let load;

const commands = {
  async prepare(next) {
    workload = next;
    load = loads[workload.load]({ ...pool, client }, workload);
    // The first calls wait for the workers to start.
    await drive(load, Math.min(workload.inFlight, size * 2), { calls: size * 2 });
    if (load.expected && JSON.stringify(await load.call(0)) !== JSON.stringify(load.expected())) {
      throw new Error('A result differs from what the job gave.');
    }
    return workload.isServed ? { port: await (await import('../http.js')).serve(client) } : {};
  },
  async round(length) {
    if (workload.isPaced) return { value: await trickle(load, length.ms) };
    const round = () => drive(load, workload.inFlight, length);
    if (workload.isLarge) return withLoopDelay(round);
    const rate = await round();
    return { value: workload.unit === 'µs' ? 1e6 / rate : rate };
  },
};

process.on('message', async ([name, argument]) => process.send(await commands[name](argument)));
process.on('disconnect', () => process.exit());
