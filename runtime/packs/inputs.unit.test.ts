import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../test/harness/support.ts';
import { parameters } from './fixtures/support.ts';
import { checkInput, convertInput, parseAssignments, passwordTexts, replacePasswords } from './inputs.ts';

const password = { type: 'string', 'x-password': true };
const login = parameters({ user: { type: 'string' }, password });
const action = {
  input: parameters(
    {
      name: { type: 'string', 'x-name': 'elementName' },
      times: { type: 'integer' },
      pin: { type: 'integer', 'x-password': true },
      logins: { type: 'array', items: login },
      headers: { type: 'object' },
    },
    ['name'],
  ),
};

test('an argument splits at its first "=", and the last of one key wins', () => {
  const texts = parseAssignments(['k=1', 'k=A=B', 'empty=', 'at=@@home', '__proto__=x']);
  expect(Object.entries(texts)).toEqual([
    ['k', 'A=B'],
    ['empty', ''],
    ['at', '@home'],
    ['__proto__', 'x'],
  ]);
});

test.each([
  ['one line loses its line break', 'Köln\r\n', 'Köln'],
  ['several lines stay as they are', 'a\nb\n', 'a\nb\n'],
  ['a byte-order mark is dropped', '\uFEFFKöln', 'Köln'],
  ['UTF-16 is decoded', Buffer.from('\uFEFFKöln', 'utf16le'), 'Köln'],
])('in a value from a file, %s', (_, content, expected) => {
  expect(parseAssignments([`k=@${join(scratchFolder({ value: content }), 'value')}`])).toEqual({ k: expected });
});

test('bare words and unreadable files are refused together', () => {
  const folder = scratchFolder({ latin: Buffer.from('Köln', 'latin1') });
  expect(() => parseAssignments(['word', 'a=@hunter2', `b=@${folder}`, `c=@${folder}/latin`])).toThrow(
    expect.objectContaining({
      problems: [
        { field: 'word', message: expect.stringContaining('key=value') },
        { field: 'a', message: '"a" names a file that does not exist. For a value that begins with "@", write "@@".' },
        { field: 'b', message: expect.stringContaining('EISDIR') },
        { field: 'c', message: expect.stringContaining('Save it as UTF-8') },
      ],
    }),
  );
});

test("a key may be a parameter's name or a path into an object", () => {
  const input = convertInput(action, { elementName: 'x', times: '3', 'headers.accept': 'text/plain' });
  expect(input).toEqual({ name: 'x', times: 3, headers: { accept: 'text/plain' } });
});

test('all problems come at once, and none quotes a password', () => {
  const input = convertInput(action, { tmes: '1', times: 'abc', pin: 'hunter2', logins: '[{ "password": hunter2' });
  expect(checkInput(action, input).map(({ message }) => message)).toEqual([
    '"tmes" is not known. Did you mean "times"?',
    '"times" must be an integer, not "abc".',
    '"pin" must be an integer.',
    '"logins" is not valid JSON. It needs double quotes, and takes no comments or trailing commas.',
    '"name" is required.',
  ]);
});

test('a sealed value passes, and an input that is no object does not', () => {
  expect(checkInput(action, { name: 'x', pin: { $sealed: '…' } })).toEqual([]);
  expect(checkInput(action, [])).toEqual([{ field: '', message: 'The input must be an object, not a list.' }]);
});

test('passwords are found at any depth, also in a value of the wrong shape', () => {
  const input = { name: 'x', pin: 1234, logins: [{ user: 'u', password: 'hunter2' }, 'u:secret'] };
  expect(replacePasswords(action.input, input, () => '?')).toEqual({
    name: 'x',
    pin: '?',
    logins: [{ user: 'u', password: '?' }, '?'],
  });
  expect(passwordTexts(action.input, input)).toEqual(['u:secret', 'hunter2', '1234']);
});
