import { expect, test } from 'vitest';
import { scratchFolder } from '../../../test/harness/support.ts';
import { librariesIn } from './libraries.ts';
import { noticesOf } from './notices.ts';

const library = (manifest, files = {}) =>
  scratchFolder({ 'package.json': JSON.stringify({ name: 'left-pad', version: '1.0.0', ...manifest }), ...files });
const noticesIn = (...folders) => noticesOf(librariesIn(folders));

test("a library's licence and notice are quoted, once for each version", () => {
  const files = { 'LICENCE.md': 'Use it.', NOTICE: 'By Ada.', 'README.md': 'Pads.' };
  const notices = noticesIn(library({ version: '2.0.0' }, files), library({}, files), library({}, files));
  expect(notices.match(/^left-pad .*/gm)).toEqual(['left-pad 1.0.0', 'left-pad 2.0.0']);
  expect(notices).toContain('left-pad/v/1.0.0\n\nBy Ada.\n\nUse it.\n');
  expect(notices).not.toContain('Pads.');
});

test('one without a licence file gets the standard text of the licence that it names', () => {
  expect(noticesIn(library({ license: 'MIT', author: { name: 'Ada' } }))).toMatch(/By Ada\..*hereby granted/s);
});

test.each([undefined, 'UNLICENSED'])('one with neither stops the build: %s', (license) => {
  expect(() => noticesIn(library({ license }))).toThrow('left-pad@1.0.0 has no licence file');
});
