import { MAX_ITEM_BYTES, MAX_KEY_LENGTH, type Item } from './ports.ts';

/** Holds an item to the limits of every back end, so that what works on one works on the others. */
export function demandItemLimits({ partition, key, value }: Item): void {
  if (value.length * 3 > MAX_ITEM_BYTES && Buffer.byteLength(value) > MAX_ITEM_BYTES) {
    throw new Error(`The item ${partition} ${key} is larger than ${MAX_ITEM_BYTES} bytes.`);
  }
  if (Math.max(partition.length, key.length) > MAX_KEY_LENGTH) {
    throw new Error(`A key in ${partition.slice(0, 100)} is longer than ${MAX_KEY_LENGTH} characters.`);
  }
}
