import { randomBytes, randomUUID } from 'node:crypto';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { eventually } from '../../test/harness/support.ts';
import { MAX_ITEM_BYTES, MAX_MESSAGE_BYTES, type Platform, type Range } from './ports.ts';

export interface OpenPlatform {
  platform: Platform;
  /** Takes and acknowledges some of the messages that can be received now. Gives their bodies. */
  receive(): string[] | Promise<string[]>;
  close?(): void | Promise<void>;
}

/** The contract of the four ports. `open` is called once, and its platform runs on the system's clock. */
export function describePorts(name: string, open: () => OpenPlatform | Promise<OpenPlatform>): void {
  describe(`the ports of ${name}`, () => {
    let opened: OpenPlatform;
    beforeAll(async () => {
      opened = await open();
    });
    afterAll(() => opened.close?.());

    describe('store', () => {
      storeContract(() => opened.platform.store);
    });
    describe('queue', () => {
      queueContract(() => opened);
    });
    describe('blobs', () => {
      blobsContract(() => opened.platform.blobs);
    });
    describe('keys', () => {
      keysContract(() => opened.platform.keys);
    });
  });
}

function storeContract(open: () => Platform['store']): void {
  let store: Platform['store'];
  let partition: string;
  beforeEach(() => {
    store = open();
    partition = `test/${randomUUID()}`;
  });

  const putAll = (keys: string[], value = 'v') => Promise.all(keys.map((key) => store.put({ partition, key, value })));
  const keysOf = async (range?: Range) => (await store.range(partition, range)).map((item) => item.key);
  const dueBy = async (until: number) => {
    const found = [];
    for await (const item of store.due(until)) if (item.partition.endsWith(partition)) found.push(item);
    return found.toSorted((a, b) => a.dueAt - b.dueAt);
  };

  test('gives back every field of an item, and nothing for one that is absent', async () => {
    const item = { partition, key: 'a', value: 'x', version: '7', dueAt: 1_900_000_000_123, expiresAt: 4e12 };
    expect(await store.get(partition, 'a')).toBeUndefined();
    expect(await store.put(item)).toBe(true);
    expect(await store.get(partition, 'a')).toEqual(item);
    expect(await store.range(partition)).toEqual([item]);
  });

  test('a put replaces the whole item', async () => {
    await store.put({ partition, key: 'a', value: 'old', version: '1', dueAt: 5, expiresAt: 4e12 });
    await store.put({ partition, key: 'a', value: 'new' });
    expect(await store.get(partition, 'a')).toEqual({ partition, key: 'a', value: 'new' });
  });

  test.each([
    ['empty', ''],
    ['in any script', 'Grüße 日本語 🚀 "\\\n\t\''],
    ['led by a byte-order mark', `\uFEFF${'é'.repeat(2000)}`],
    ['as large as allowed', randomBytes(MAX_ITEM_BYTES).toString('base64').slice(0, MAX_ITEM_BYTES)],
  ])('keeps a value that is %s', async (_, value) => {
    await store.put({ partition, key: 'a', value });
    expect((await store.get(partition, 'a'))?.value).toBe(value);
  });

  test('a put on "absent" does not replace', async () => {
    expect(await store.put({ partition, key: 'a', value: 'first' }, 'absent')).toBe(true);
    expect(await store.put({ partition, key: 'a', value: 'second' }, 'absent')).toBe(false);
    expect((await store.get(partition, 'a'))?.value).toBe('first');
  });

  test('a put on a version needs an item with that version', async () => {
    const next = { partition, key: 'a', value: 'next', version: '2' };
    expect(await store.put(next, { version: '1' })).toBe(false);
    await store.put({ partition, key: 'a', value: 'no version' });
    expect(await store.put(next, { version: '1' })).toBe(false);
    await store.put({ partition, key: 'a', value: 'first', version: '1' });
    expect(await store.put(next, { version: '01' })).toBe(false);
    expect(await store.put(next, { version: '1' })).toBe(true);
    expect(await store.get(partition, 'a')).toEqual(next);
  });

  test('of writers that race on one condition, exactly one wins', async () => {
    for (const condition of ['absent', { version: 'a' }] as const) {
      const version = condition === 'absent' ? 'a' : 'b';
      const values = Array.from({ length: 12 }, (_, index) => `${version}${index}`);
      const won = await Promise.all(
        values.map((value) => store.put({ partition, key: 'k', value, version }, condition)),
      );
      expect(values.filter((_, index) => won[index])).toEqual([(await store.get(partition, 'k'))?.value]);
    }
  });

  test('a delete honours its condition', async () => {
    expect(await store.delete(partition, 'a')).toBe(true);
    expect(await store.delete(partition, 'a', { version: '1' })).toBe(false);
    await store.put({ partition, key: 'a', value: 'x', version: '1' });
    expect(await store.delete(partition, 'a', { version: '2' })).toBe(false);
    expect(await keysOf()).toEqual(['a']);
    expect(await store.delete(partition, 'a', { version: '1' })).toBe(true);
    expect(await store.get(partition, 'a')).toBeUndefined();
  });

  test('a range holds one partition, in byte order', async () => {
    await putAll(['b', '~', 'a10', 'B', 'a2', '0', '_']);
    await store.put({ partition: `${partition}x`, key: 'a', value: 'elsewhere' });
    expect(await keysOf()).toEqual(['0', 'B', '_', 'a10', 'a2', 'b', '~']);
  });

  test('prefix, start, direction and limit combine in every way', async () => {
    const keys = ['a', 'b', 'b%', 'b/1', 'b/2', 'b/3', 'b/~~', 'b0', 'b_', 'c'];
    await putAll(keys);
    for (const prefix of [undefined, '', 'b/', 'b%', 'b_', 'B', 'z']) {
      for (const after of [undefined, '', 'a', 'b/', 'b/2', 'b/25', 'c']) {
        for (const descending of [false, true]) {
          // An empty start is left to the back end when reading backwards.
          if (after === '' && descending) continue;
          const limit = after === 'a' || after === 'b/25' ? 2 : undefined;
          const expected = (descending ? keys.toReversed() : keys)
            .filter((key) => key.startsWith(prefix ?? ''))
            .filter((key) => after === undefined || (descending ? key < after : key > after))
            .slice(0, limit);
          const range = { prefix, after, descending, limit };
          expect({ range, keys: await keysOf(range) }).toEqual({ range, keys: expected });
        }
      }
    }
  });

  test('a range of several megabytes is not cut short', async () => {
    const keys = Array.from({ length: 10 }, (_, index) => `k${index}`);
    await putAll(keys, randomBytes(240_000).toString('base64'));
    expect(await keysOf()).toEqual(keys);
    expect(await keysOf({ limit: 8, descending: true })).toEqual(keys.toReversed().slice(0, 8));
  });

  test('lists what is due in all namespaces, up to and including the time', async () => {
    const items = Array.from({ length: 40 }, (_, index) => ({
      partition: `space${index}/${partition}`,
      key: 'due',
      dueAt: index * 10,
    }));
    await Promise.all(items.map((item) => store.put({ ...item, value: '' })));
    await putAll(['never due']);
    expect(await dueBy(300)).toEqual(items.slice(0, 31));
  });

  test('an item is no longer due once it is postponed, written without a time or deleted', async () => {
    for (const key of ['postponed', 'plain', 'deleted']) await store.put({ partition, key, value: '', dueAt: 10 });
    await store.put({ partition, key: 'postponed', value: '', dueAt: 2000 });
    await store.put({ partition, key: 'plain', value: '' });
    await store.delete(partition, 'deleted');
    expect(await dueBy(1000)).toEqual([]);
    expect(await dueBy(2000)).toEqual([{ partition, key: 'postponed', dueAt: 2000 }]);
  });
}

function queueContract(open: () => OpenPlatform): void {
  async function receive(count: number): Promise<string[]> {
    const bodies: string[] = [];
    await eventually(async () => bodies.push(...(await open().receive())) >= count);
    return bodies.toSorted();
  }

  test('delivers any number of messages sent at once', async () => {
    const bodies = Array.from({ length: 25 }, (_, index) => JSON.stringify({ index, text: 'ü 日本 <&>' }));
    await open().platform.queue.send([]);
    await open().platform.queue.send(bodies.map((body) => ({ body })));
    expect(await receive(25)).toEqual(bodies.toSorted());
  });

  test('delivers several messages of the largest size', async () => {
    const bodies = ['a', 'b', 'c', 'd', 'e', 'f'].map((letter) => letter.repeat(MAX_MESSAGE_BYTES));
    await open().platform.queue.send(bodies.map((body) => ({ body })));
    expect(await receive(6)).toEqual(bodies);
  });

  test('never delivers a delayed message early', async () => {
    const sentAt = Date.now();
    await open().platform.queue.send([{ body: 'later', delayMs: 400 }]);
    expect(await receive(1)).toEqual(['later']);
    expect(Date.now()).toBeGreaterThanOrEqual(sentAt + 400);
  });
}

function blobsContract(open: () => Platform['blobs']): void {
  const read = async (key: string) => {
    const data = await open().get(key);
    return data && Buffer.from(data).toString('base64');
  };

  test.each([0, 1, 3_000_000])('keeps %i bytes, in place of what was there', async (size) => {
    const key = `test/${randomUUID()}/A.b_c~d-e`;
    const data = randomBytes(size);
    expect(await read(key)).toBeUndefined();
    await open().put(key, Buffer.from('old'));
    await open().put(key, data);
    expect(await read(key)).toBe(data.toString('base64'));
  });

  test('deletes a folder at every depth, and not its neighbours', async () => {
    const root = `test/${randomUUID()}`;
    const keys = ['run/a', 'run/deep/b', 'run2/a', 'other'].map((key) => `${root}/${key}`);
    await Promise.all(keys.map((key) => open().put(key, Buffer.from('x'))));
    await open().deleteFolder(`${root}/run/`);
    await open().deleteFolder(`${root}/absent/`);
    expect(await Promise.all(keys.map(read))).toEqual([undefined, undefined, 'eA==', 'eA==']);
  });
}

function keysContract(open: () => Platform['keys']): void {
  test('a data key is new each time, and comes back from its wrapped form', async () => {
    const [first, second] = await Promise.all([open().generate('one'), open().generate('one')]);
    const plain = Buffer.from(first.plain);
    expect(plain).toHaveLength(32);
    expect(plain.equals(second.plain)).toBe(false);
    expect(Buffer.from(first.wrapped).includes(plain)).toBe(false);
    expect(Buffer.from(await open().unwrap('one', first.wrapped))).toEqual(plain);
  });

  test('a key does not unwrap for another namespace, or once it is changed', async () => {
    const { wrapped } = await open().generate('one');
    const changed = Uint8Array.from(wrapped, (byte, index) => (index === wrapped.length - 1 ? byte ^ 1 : byte));
    await expect(async () => open().unwrap('two', wrapped)).rejects.toBeInstanceOf(Error);
    await expect(async () => open().unwrap('one', changed)).rejects.toBeInstanceOf(Error);
  });
}
