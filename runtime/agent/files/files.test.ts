import { chmodSync, existsSync, readFileSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { runTask } from '../../../test/harness/agents.ts';
import { scratchFolder } from '../../../test/harness/support.ts';
import { openRuntime } from '../../index.ts';
import { PAGE_BYTES } from '../protocol.ts';
import { receive, send } from './shipping.ts';

let runtime;
beforeAll(async () => void (runtime = await openRuntime({ home: scratchFolder() })));
afterAll(() => runtime?.close());

const onFiles = async (verb, fields) => {
  const { output, error } = await runTask(runtime, `file:${verb}`, { agent: 'local', ...fields });
  return output ?? error;
};
const transfer = async (from, to, fields = {}) => {
  const { output, error } = await runTask(runtime, 'file:transfer', {
    from: { agent: 'local', ...from },
    to: { agent: 'local', ...to },
    ...fields,
  });
  return output?.files ?? error;
};
const contentOf = (folder) =>
  Object.fromEntries(
    readdirSync(folder, { recursive: true })
      .filter((name) => statSync(join(folder, name)).isFile())
      .map((name) => [name, readFileSync(join(folder, name), 'latin1')]),
  );

describe('a transfer', () => {
  test('takes what its wildcards match, with folders and modes', async () => {
    const [from, to] = [
      scratchFolder({ 'a.csv': '1', 'b.txt': '2', 'sub/c.csv': '', 'sub/d.csv': '4' }),
      scratchFolder(),
    ];
    chmodSync(join(from, 'a.csv'), 0o700);
    await transfer({ path: join(from, '?.csv'), recursive: true }, { path: join(to, 'new') });
    expect(contentOf(to)).toEqual({ 'new/a.csv': '1', 'new/sub/c.csv': '', 'new/sub/d.csv': '4' });
    expect(statSync(join(to, 'new/a.csv')).mode & 0o777).toBe(0o700);
    expect((await transfer({ path: join(from, '*.xml') }, { path: to })).name).toBe('Packrun.NoSuchFile');
  });

  test('converts text, also where a page ends within a character or a line ending', async () => {
    const text = `${'x'.repeat(PAGE_BYTES - 1)}€\r\n${'y'.repeat(PAGE_BYTES - 5)}\r\nü\n`;
    const [from, to] = [scratchFolder({ a: text, wide: Buffer.from('\uFEFFü\r\n', 'utf16le') }), scratchFolder()];
    await transfer({ path: from }, { path: to, encoding: 'iso-8859-15', lineEnding: 'lf' });
    const { a, wide } = contentOf(to);
    expect([a.replace(/(.)\1+/g, '$1'), wide]).toEqual(['x\xa4\ny\n\xfc\n', '\xfc\n']);
  });

  test.each([
    [Buffer.from([0xfc]), {}, 'not valid utf-8'],
    ['€', { encoding: 'iso-8859-1' }, 'has no character "€"'],
    ['x', { encoding: 'klingon' }, 'no encoding "klingon"'],
  ])('writes nothing if one file cannot be converted', async (content, fields, cause) => {
    const [from, to] = [scratchFolder({ a: 'fine', b: content }), scratchFolder()];
    expect((await transfer({ path: from }, { path: to, ...fields }, { text: true, move: true })).message).toContain(
      cause,
    );
    expect([readdirSync(to), readdirSync(from)]).toEqual([[], ['a', 'b']]);
  });

  test.each([
    [undefined, { b: 'old' }, ['a', 'b']],
    ['skip', { a: '1', b: 'old' }, ['b']],
    ['replace', { a: '1', b: '2' }, []],
  ])('with ifExists %s moves only what it has written', async (ifExists, content, left) => {
    const [from, to] = [scratchFolder({ a: '1', b: '2' }), scratchFolder({ b: 'old' })];
    await transfer({ path: from }, { path: to }, { ifExists, move: true });
    expect([contentOf(to), readdirSync(from)]).toEqual([content, left]);
  });

  test('of a file onto itself does not lose it', async () => {
    const path = join(scratchFolder({ a: '1' }), 'a');
    await transfer({ path }, { path }, { ifExists: 'replace', move: true });
    expect(readFileSync(path, 'utf8')).toBe('1');
  });

  test('refuses damaged bytes and names that lead elsewhere, and leaves the target as it was', async () => {
    const [from, to] = [scratchFolder({ a: 'new' }), scratchFolder({ 'in/a': 'old' })];
    const pages = [];
    const channel = {
      putPage: async (page, data) => (pages[page] = Buffer.from(data)),
      getPage: async (_, page) => pages[page],
    };
    const carrier = { channel, signal: new AbortController().signal, owner: 'test' };
    const shipment = await send({ path: from }, carrier);
    const request = { from: {}, to: { path: join(to, 'in') }, ifExists: 'replace' };
    const astray = { ...shipment, files: [{ ...shipment.files[0], segments: ['..', 'a'] }] };
    await expect(receive({ request, shipment: astray }, carrier)).rejects.toThrow('cannot be the name');
    pages[0][1] ^= 1;
    await expect(receive({ request, shipment }, carrier)).rejects.toThrow('damaged');
    expect(contentOf(to)).toEqual({ 'in/a': 'old' });
  });
});

test.each([
  ['UTF-8', Buffer.from('ä\r\nĊ\n\nlast')],
  ['UTF-8 with a mark', Buffer.from('\uFEFFä\nĊ\n\nlast\n')],
  ['UTF-16', Buffer.from('\uFEFFä\r\nĊ\r\n\r\nlast', 'utf16le')],
  ['UTF-16 BE', Buffer.from('\uFEFFä\nĊ\n\nlast', 'utf16le').swap16()],
])('a file in %s is read page by page', async (_, content) => {
  const path = join(scratchFolder({ a: content }), 'a');
  const first = await onFiles('read', { path, limit: 3 });
  expect(first.lines).toEqual(['ä', 'Ċ', '']);
  expect(await onFiles('read', { path, cursor: first.cursor })).toEqual({ agent: 'local', lines: ['last'] });
});

test('files are written, listed and measured', async () => {
  const folder = scratchFolder({ 'sub/c': '333' });
  const [a, b] = [join(folder, 'a'), join(folder, 'b')];
  writeFileSync(b, 'kept');
  await onFiles('write', { path: a, text: 'ü', encoding: 'windows-1252' });
  await onFiles('write', { path: a, text: '!', mode: 'append' });
  expect((await onFiles('write', { path: b, text: '', mode: 'create' })).message).toContain('exists');
  expect(contentOf(folder)).toEqual({ a: '\xfc!', b: 'kept', 'sub/c': '333' });
  expect((await onFiles('read', { path: a })).lines).toEqual(['ü!']);

  const page = await onFiles('list', { path: folder, limit: 1 });
  const rest = await onFiles('list', { path: folder, cursor: page.cursor });
  expect([page, rest].map(({ files }) => files.map(({ path }) => path))).toEqual([[a], [b]]);
  const facts = await onFiles('measure', { path: folder, recursive: true });
  expect(facts).toMatchObject({ exists: true, files: 3, folders: 1, bytes: 9 });
  expect(facts.disk.freeBytes).toBeLessThan(facts.disk.totalBytes);
  const missing = join(folder, 'no/such');
  expect([(await onFiles('measure', { path: missing })).exists, existsSync(join(folder, 'no'))]).toEqual([
    false,
    false,
  ]);
  expect((await onFiles('read', { path: missing })).name).toBe('Packrun.NoSuchFile');
  expect((await onFiles('read', { path: a, limti: 1 })).message).toContain('"limti"');
});
