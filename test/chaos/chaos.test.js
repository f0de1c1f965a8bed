import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';

const script = fileURLToPath(new URL('run.js', import.meta.url));

it('keeps its guarantees through the quick form of the chaos', { timeout: 240_000 }, async () => {
  const args = [script, '--calls=30000', '--deaths=20', '--seed=1'];
  const { error, stdout } = await new Promise((resolve) => {
    execFile(process.execPath, args, (error, stdout) => resolve({ error, stdout }));
  });
  expect(stdout).toMatch(/^30000 calls[^]*^0 violations$/m);
  expect(error).toBeNull();
});
