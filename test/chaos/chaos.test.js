import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { isFullForm } from '../support/form.js';

const script = fileURLToPath(new URL('run.js', import.meta.url));

it('keeps its guarantees through the quick form of the chaos', { timeout: 240_000 }, async () => {
  const [calls, deaths] = isFullForm ? [30_000, 20] : [8000, 8];
  const args = [script, `--calls=${calls}`, `--deaths=${deaths}`, '--seed=1'];
  const { error, stdout } = await new Promise((resolve) => {
    execFile(process.execPath, args, (error, stdout) => resolve({ error, stdout }));
  });
  expect(stdout).toMatch(new RegExp(`^${calls} calls[^]*^0 violations$`, 'm'));
  expect(error).toBeNull();
});
