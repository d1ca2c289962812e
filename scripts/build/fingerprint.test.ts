import { expect, test } from 'vitest';
import { scratchFolder } from '../../test/harness/support.ts';
import { fingerprintOf } from './fingerprint.ts';

const CHECKOUT = {
  'package.json': '{}',
  'package-lock.json': '{}',
  'actions/index.ts': '',
  'infra/index.ts': '',
  'packs/files/flow.asl.yaml': '',
  'runtime/console/styles/main.css': '',
  'scripts/build/index.ts': '',
};

const fingerprintWith = (files = {}) => fingerprintOf(scratchFolder({ ...CHECKOUT, ...files }));

test.each([...Object.keys(CHECKOUT), 'runtime/new.ts'])('a change to %s calls for a build', (file) => {
  expect(fingerprintWith({ [file]: 'changed' })).not.toBe(fingerprintWith());
});

test('a change to a test or a page of the manual does not', () => {
  expect(fingerprintWith({ 'runtime/new.test.ts': 'changed', 'docs/runs.md': 'changed' })).toBe(fingerprintWith());
});
