import type { Json, JsonObject } from '../base/json.ts';
import type { Command } from '../driver/interpreter.ts';

// What a Map's ItemReader and ResultWriter ask of S3.

export const READER_FAILED = 'States.ItemReaderFailed';
export const WRITER_FAILED = 'States.ResultWriterFailed';

export type ItemFormat =
  | { type: 'JSON'; pointer?: string }
  | { type: 'JSONL' }
  /** Without `headers`, the first row has them. */
  | { type: 'CSV'; delimiter: string; headers?: string[] };

export type ItemRequest = {
  /** Of S3's GetObject or, with `isListed`, of its ListObjectsV2. */
  parameters: JsonObject;
  isListed: boolean;
  /** Without it, the items are the entries of the list. */
  format?: ItemFormat;
  /** From the page before. */
  cursor?: Json;
  /** Also counts all the items, which takes a pass of its own. */
  isCounted?: boolean;
};

export type ItemPage = {
  items: Json[];
  /** The items are the `{ Key, Value }` pairs of an object. */
  isKeyed?: boolean;
  /** For `$$.Map.Item.Source`. */
  source: string;
  /** Absent on the last page. */
  cursor?: Json;
  total?: number;
};

export const READ_ITEMS = 'items.read';

export function readItems(request: ItemRequest): Command {
  return { name: READ_ITEMS, input: request };
}

export type ResultFile = {
  /** Of S3's PutObject, less the body. */
  parameters: JsonObject;
  content: Json;
  /** Writes each element of the content on a line of its own. */
  isLines?: boolean;
};

export const WRITE_RESULTS = 'results.write';

/** Replies with the file's size in bytes. */
export function writeResults(file: ResultFile): Command {
  return { name: WRITE_RESULTS, input: file };
}
