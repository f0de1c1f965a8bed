// One serving node of the fault run.
import { setTimeout as sleep } from 'node:timers/promises';
import { openApp } from './app.js';

process.on('disconnect', () => process.exit(1));
const { index, engine } = JSON.parse(process.env.FAULT_NODE);
const app = await openApp(index, engine);
process.on('message', () => app.stop({ timeout: '2s' }).finally(() => process.exit(0)));
for (;;) {
  try {
    await app.start({ serve: true });
    break;
  } catch (error) {
    if (error.code !== 'POOLGEN_ENGINE_UNAVAILABLE') throw error;
    console.log(`        a node tries to start again: ${error.message}`);
    await sleep(100);
  }
}
process.send('serving');
