import type { Json, JsonObject } from '../../../base/json.ts';
import type { ItemFormat, ItemPage, ItemRequest } from '../../../commands/map-storage.ts';
import { readCsv, type CsvPlace } from './csv.ts';
import { readJson, readJsonLines, type JsonPlace, type LinesPlace } from './json.ts';
import { ContentError, type Records, type Stretch } from './records.ts';

// Reads one page of items. A cursor holds all that the next page needs, so any process can go on.

export type CallS3 = <Output>(action: string, input: object) => Promise<Output>;

export const PAGE_BYTES = 128 * 1024;
const LONGEST_RECORD_BYTES = 16 * 1024 * 1024;

type FileCursor = { offset: number; etag: string; place: Json };
/** Where each listed object is read. */
type ListCursor = { after?: string; key?: string; file?: FileCursor };

interface Listing {
  Contents?: { Key: string; ETag: string; LastModified: Date; Size: number; StorageClass?: string }[];
  NextContinuationToken?: string;
}

export function readPage(s3: CallS3, { parameters, isListed, format, cursor }: ItemRequest): Promise<ItemPage> {
  if (!format) return list(s3, parameters, cursor as string | undefined);
  if (isListed) return readListed(s3, parameters, format, (cursor ?? {}) as ListCursor);
  return readFile(s3, parameters, format, cursor as FileCursor | undefined);
}

async function list(s3: CallS3, parameters: JsonObject, ContinuationToken?: string): Promise<ItemPage> {
  const { Contents = [], NextContinuationToken } = await s3<Listing>('listObjectsV2', {
    ...parameters,
    ContinuationToken,
  });
  const items = Contents.map(({ ETag, Key, LastModified, Size, StorageClass = 'STANDARD' }) => {
    return { Etag: ETag, Key, LastModified: LastModified.getTime() / 1000, Size, StorageClass };
  });
  const source = `S3://${parameters.Bucket as string}`;
  return { items, source, ...(NextContinuationToken && { cursor: NextContinuationToken }) };
}

async function readListed(s3: CallS3, parameters: JsonObject, format: ItemFormat, cursor: ListCursor) {
  let { key } = cursor;
  if (key === undefined) {
    const request = { ...parameters, StartAfter: cursor.after ?? parameters.StartAfter, MaxKeys: 1 };
    const [entry] = (await s3<Listing>('listObjectsV2', request)).Contents ?? [];
    if (!entry) return { items: [], source: '' };
    // The console makes an empty object for each folder.
    if (entry.Size === 0) return { items: [], source: '', cursor: { after: entry.Key } };
    key = entry.Key;
  }
  const { Bucket, ExpectedBucketOwner, RequestPayer } = parameters;
  const page = await readFile(s3, { Bucket, ExpectedBucketOwner, RequestPayer, Key: key }, format, cursor.file);
  const next: Json = page.cursor === undefined ? { after: key } : { key, file: page.cursor };
  return { ...page, cursor: next };
}

async function readFile(s3: CallS3, parameters: object, format: ItemFormat, cursor?: FileCursor): Promise<ItemPage> {
  const { Bucket, Key } = parameters as Record<string, string>;
  const source = `S3://${Bucket}/${Key}`;
  const start = cursor?.offset ?? 0;
  try {
    for (let length = PAGE_BYTES; ; length = Math.min(4 * length, LONGEST_RECORD_BYTES)) {
      const { bytes, size, etag } = await readRange(s3, parameters, start, length, cursor?.etag);
      const isLast = start + bytes.length >= size;
      const skipped = start === 0 ? preambleOf(bytes) : 0;
      const text = decode(bytes.subarray(skipped), isLast, start);
      const { items, used, place, isKeyed = false } = recordsIn({ text, isLast }, format, cursor?.place);
      if (isLast || place === undefined) return { items, source, isKeyed };
      const offset = start + skipped + Buffer.byteLength(text.slice(0, used));
      if (used > 0) return { items, source, isKeyed, cursor: { offset, etag, place } };
      if (length === LONGEST_RECORD_BYTES)
        throw new ContentError(`No item ends within ${length / 2 ** 20} MB of byte ${start}.`);
    }
  } catch (error) {
    throw error instanceof ContentError ? new ContentError(`Cannot read ${source}. ${error.message}`) : error;
  }
}

function recordsIn(stretch: Stretch, format: ItemFormat, place: Json | undefined): Records<Json> {
  switch (format.type) {
    case 'CSV':
      return readCsv(stretch, format.delimiter, (place as CsvPlace) ?? { line: 1, headers: format.headers });
    case 'JSONL':
      return readJsonLines(stretch, (place as LinesPlace) ?? { line: 1 });
    case 'JSON':
      return readJson(stretch, format.pointer ?? '', (place as JsonPlace) ?? { count: 0 });
  }
}

interface Got {
  Body: { transformToByteArray(): Promise<Uint8Array> };
  ContentRange?: string;
  ETag: string;
}

async function readRange(s3: CallS3, parameters: object, start: number, length: number, expected?: string) {
  const got = await s3<Got>('getObject', { ...parameters, Range: `bytes=${start}-${start + length - 1}` }).catch(
    (error: unknown) => {
      if (!(error instanceof Error && error.cause instanceof Error && error.cause.name === 'InvalidRange')) throw error;
    },
  );
  const bytes = Buffer.from((await got?.Body.transformToByteArray()) ?? []);
  const { ETag: etag = '', ContentRange } = got ?? {};
  if (expected !== undefined && etag !== expected)
    throw new ContentError('It was replaced while it was read. Give a VersionId, or start again.');
  // A server may answer a range with the whole.
  if (!ContentRange) return { bytes: bytes.subarray(start, start + length), size: bytes.length, etag };
  return { bytes, size: Number(ContentRange.split('/')[1]), etag };
}

const UNREADABLE = {
  '1f8b': 'compressed with gzip',
  '28b52ffd': 'compressed with Zstandard',
  fffe: 'in UTF-16',
  feff: 'in UTF-16',
};

/** The length of a byte-order mark. */
function preambleOf(bytes: Buffer): number {
  const head = bytes.toString('hex', 0, 4);
  const [, form] = Object.entries(UNREADABLE).find(([magic]) => head.startsWith(magic)) ?? [];
  if (form) throw new ContentError(`It is ${form}. Store it as plain UTF-8.`);
  return head.startsWith('efbbbf') ? 3 : 0;
}

function decode(bytes: Buffer, isLast: boolean, start: number): string {
  try {
    return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes, { stream: !isLast });
  } catch {
    throw new ContentError(`Bytes ${start} to ${start + bytes.length} are not UTF-8. Store it in that encoding.`);
  }
}
