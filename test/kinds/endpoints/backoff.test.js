import { expect, test } from 'vitest';
import { reconnectDelay } from '../../../runtime/kinds/endpoints/settings.ts';

test.each([
  [1, 100],
  [3, 400],
  [5000, 1000],
])('after %i failures, waits are spread over the upper half of %i ms', (failures, longest) => {
  const settings = { reconnect: { backoff: 100, maxBackoff: 1000 } };
  const shares = Array.from({ length: 1000 }, () => reconnectDelay(settings, failures) / longest);
  expect(Math.min(...shares)).toSatisfy((share) => share >= 0.5 && share < 0.6);
  expect(Math.max(...shares)).toSatisfy((share) => share > 0.9 && share <= 1);
});
