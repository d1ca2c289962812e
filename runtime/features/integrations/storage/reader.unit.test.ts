import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readCsv } from './csv.ts';
import { bucketOf } from './fixtures/bucket.ts';
import { readJson, readJsonLines } from './json.ts';
import { PAGE_BYTES, readPage } from './reader.ts';

const CSV = { type: 'CSV', delimiter: ',' };

async function readAll(bucket, format, parameters = { Key: 'file' }) {
  const request = { parameters: { Bucket: 'b', ...parameters }, isListed: !parameters.Key, format };
  const items = [];
  let cursor;
  do {
    const page = await readPage(bucket.s3, { ...request, cursor });
    items.push(...page.items);
    cursor = page.cursor && JSON.parse(JSON.stringify(page.cursor));
  } while (cursor !== undefined);
  return items;
}
const itemsOf = (file, format) => readAll(bucketOf({ file }), format);

/** Reads a text in stretches of a few characters, as the reader does in pages. */
function inStretches(text, step, read, first) {
  const items = [];
  for (let start = 0, end = step, place = first; ; end += step) {
    const isLast = end >= text.length;
    const records = read({ text: text.slice(start, end), isLast }, place);
    items.push(...records.items);
    if (isLast || !records.place) return items;
    [start, place] = [start + records.used, records.place];
  }
}

describe('wherever a page ends', () => {
  const step = fc.integer({ min: 1, max: 9 });
  const awkward = fc.string({ unit: fc.constantFrom(...'a,"\\\n\r []{}:é'.split('')) });
  const value = fc.oneof(awkward, fc.jsonValue({ maxDepth: 2 })).map((it) => JSON.parse(JSON.stringify(it)));

  test('CSV gives the rows that were written', () => {
    const quoted = (field) => `"${field.replaceAll('\\', '\\\\').replaceAll('"', '""')}"`;
    const rows = fc.array(fc.record({ a: awkward, b: awkward }, { noNullPrototype: true }));
    fc.assert(
      fc.property(rows, fc.constantFrom('\n', '\r\n', '\r'), step, (items, end, size) => {
        const text = ['a,b', ...items.map(({ a, b }) => `${quoted(a)},${quoted(b)}`)].join(end);
        expect(inStretches(text, size, (part, place) => readCsv(part, ',', place), { line: 1 })).toEqual(items);
      }),
    );
  });

  test('JSON gives the elements at its pointer, and JSON Lines its lines', () => {
    fc.assert(
      fc.property(fc.array(value), value, step, (items, other, size) => {
        const text = JSON.stringify({ other, 'a/b': [other, items], later: other }, null, size % 2);
        expect(inStretches(text, size, (part, at) => readJson(part, '/a~1b/1', at), { count: 0 })).toEqual(items);
        const lines = items.map((item) => JSON.stringify(item)).join('\r\n');
        expect(inStretches(lines, size, readJsonLines, { line: 1 })).toEqual(items);
      }),
    );
  });

  test('a character of several bytes stays whole, and so does an item that is longer than a page', async () => {
    const rows = Array.from({ length: 9000 }, (_, at) => ({
      text: at === 50 ? '€'.repeat(PAGE_BYTES) : `${at}€😀€😀€`,
    }));
    expect(await itemsOf(`\uFEFFtext\n${rows.map(({ text }) => text).join('\n')}`, CSV)).toEqual(rows);
    expect(await itemsOf(JSON.stringify(rows), { type: 'JSON' })).toEqual(rows);
  });
});

test.each([
  [
    'short rows are filled, long ones cut, and empty lines passed',
    'a,b\n1\n\n1,2,3\n',
    [
      ['1', ''],
      ['1', '2'],
    ],
  ],
  ['a backslash escapes, or is dropped', 'a,b\nx\\,y\\\\z,\\"q\\" \\n', [['x,y\\z', '"q" n']]],
  ['a doubled quote is one, also outside quotes', 'a,b\n{""k"":1},5" disk', [['{"k":1}', '5" disk']]],
])('CSV: %s', async (_, text, rows) => {
  expect(await itemsOf(text, CSV)).toEqual(rows.map(([a, b]) => ({ a, b })));
});

test('given headers make the first row an item', async () => {
  expect(await itemsOf('1\t2', { type: 'CSV', delimiter: '\t', headers: ['x', 'y'] })).toEqual([{ x: '1', y: '2' }]);
});

test('an object gives its pairs, and an empty file no rows', async () => {
  expect(await itemsOf('{"a": [1], "b": 2}', { type: 'JSON' })).toEqual([
    { Key: 'a', Value: [1] },
    { Key: 'b', Value: 2 },
  ]);
  expect([await itemsOf('', CSV), await itemsOf(' [ ] ', { type: 'JSON' })]).toEqual([[], []]);
});

test.each([
  ['a\n1\n"open\n2\n', CSV, 'A quote in the row at line 3 is never closed'],
  ['a;b\n1,5;2\n', CSV, 'only column is named "a;b"'],
  ['id,n\n1,"a\n2,b\n3,"c\n', CSV, 'Text follows a closing quote in the row at line 2'],
  ['n\n"C:\\dir\\"\n"b"\n', CSV, 'double each quote and backslash'],
  ['[{"id": 9007199254740993}]', { type: 'JSON' }, 'beyond 2.53 at "id"'],
  ['a,a\n', CSV, 'Two columns are named "a"'],
  [Buffer.from('a\nMüller\n', 'latin1'), CSV, 'are not UTF-8'],
  [Buffer.from('\uFEFFa\n', 'utf16le'), CSV, 'It is in UTF-16'],
  [Buffer.from('1f8b0800', 'hex'), CSV, 'compressed with gzip'],
  ['1\n\n{oops}\n', { type: 'JSONL' }, 'Line 3 is not valid JSON'],
  ['[1, 2', { type: 'JSON' }, 'It ends in the middle of item 1'],
  ['[1,,2]', { type: 'JSON' }, 'Item 1 is not valid JSON'],
  ['{"a":1}\n{"a":2}', { type: 'JSON' }, 'set InputType to JSONL'],
  ['7', { type: 'JSON' }, 'neither a JSON array nor an object'],
  ['', { type: 'JSON' }, 'It is empty'],
  ['{"a":[]}', { type: 'JSON', pointer: '/b' }, 'It has nothing at "/b"'],
])('refuses %j', async (file, format, message) => {
  await expect(itemsOf(file, format)).rejects.toThrow(new RegExp(`^Cannot read S3://b/file\\. .*${message}`));
});

test('a file that is replaced between two pages is not read on', async () => {
  const bucket = bucketOf({ file: '1\n'.repeat(PAGE_BYTES) });
  const request = { parameters: { Bucket: 'b', Key: 'file' }, format: { type: 'JSONL' } };
  const { cursor } = await readPage(bucket.s3, request);
  bucket.objects.set('file', Buffer.from('2\n'.repeat(PAGE_BYTES)));
  await expect(readPage(bucket.s3, { ...request, cursor })).rejects.toThrow('replaced while it was read');
});

test('a list gives every entry, or the rows of every file', async () => {
  const many = bucketOf(Object.fromEntries(Array.from({ length: 2500 }, (_, at) => [`in/${at}`, 'x'])));
  const entries = await readAll(many, undefined, { Prefix: 'in/' });
  expect(new Set(entries.map(({ Key }) => Key)).size).toBe(2500);
  expect(entries[0]).toEqual({
    Etag: expect.any(String),
    Key: 'in/0',
    LastModified: 5,
    Size: 1,
    StorageClass: 'STANDARD',
  });

  const files = bucketOf({ 'in/': '', 'in/1': 'a\n1\n', 'in/2': 'b\n2\n3', out: 'c\n4' });
  expect(await readAll(files, CSV, { Prefix: 'in/' })).toEqual([{ a: '1' }, { b: '2' }, { b: '3' }]);
});
