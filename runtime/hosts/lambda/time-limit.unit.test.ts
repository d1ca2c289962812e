import { expect, test } from 'vitest';
import { within } from './time-limit.ts';

const timesOut = async ({ timeoutMs }) => ({
  outcome: { error: { name: 'Packrun.Timeout', message: `${timeoutMs}.` } },
});

test.each([
  [undefined, /^885000\. Lambda allows no longer/],
  [3_600_000, /^885000\. Lambda allows no longer/],
  [5000, /^5000\.$/],
])(
  'an action with the limit %s stops before its function does, and says whose limit it met',
  async (timeoutMs, message) => {
    const { outcome } = await within(() => 900_000, timesOut)({ timeoutMs });
    expect(outcome.error.message).toMatch(message);
  },
);
