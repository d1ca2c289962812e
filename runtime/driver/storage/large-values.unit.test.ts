import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MemoryBlobs } from '../../platform/memory/index.ts';
import { RecordStore, encode } from './record-store.ts';

const key = fc.constantFrom('a', 'b', '0', 'refs', 'value', '__proto__');
const long = ['x', 'y', 'ü😀"'].flatMap((text) => [text.repeat(9000), text.repeat(40_000)]);
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { depthSize: 'small' },
    fc.constantFrom(null, 1, '', ...long),
    fc.array(tie('value'), { maxLength: 3 }),
    fc.array(fc.tuple(key, tie('value')), { maxLength: 3 }).map(Object.fromEntries),
  ),
}));

test('a record reads back as it was, whatever it shares with earlier ones', async () => {
  const check = fc.asyncProperty(value, value, async (first, second) => {
    const blobs = new MemoryBlobs();
    const stored = new Set();
    const records = [{ cells: [['a', [first]]] }, { cells: [['b', [{ first, second, again: [second] }]]] }];
    for (const [index, record] of records.entries()) {
      const text = JSON.stringify(record);
      const encoded = encode(record, stored);
      const item = await new RecordStore(blobs, 'run').write(encoded, `entry-${index}`);
      for (const hash of encoded.blobs?.keys() ?? []) stored.add(hash);
      expect(JSON.stringify((await new RecordStore(blobs, 'run').read(item)).record) === text).toBe(true);
      expect(JSON.stringify(record) === text).toBe(true);
    }
  });
  await fc.assert(check, { seed: 1, numRuns: 300 });
});

test('a record of a later format is refused, and one of this format cannot pass for the first', async () => {
  const store = new RecordStore(new MemoryBlobs(), 'default/run/a');
  await expect(store.read('3{"at":1}')).rejects.toThrow('default/run/a was stored by a newer packrun');
  expect(await store.read('{"at":1}')).toMatchObject({ record: { at: 1 } });
  expect(() => JSON.parse(encode({ at: 1 }, new Set()).text)).toThrow(SyntaxError);
});
