import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { EOL } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { messageOf } from '../../base/errors.ts';
import type { TransferResult } from '../../commands/agents.ts';
import { PAGE_BYTES, type FileWork, type Channel, type SentFile, type Shipment } from '../protocol.ts';
import { Draft } from './draft.ts';
import { TextConverter, checkEncoding } from './encodings.ts';
import { filesOf, select, stampOf, statIfPresent } from './selection.ts';

const MOST_FILES = 10_000;

export interface Carrier {
  channel: Channel;
  signal: AbortSignal;
  /** The same for every try of this work. */
  owner: string;
  isRepeat?: boolean;
}

/** Stores the files, one after the other, as the agent task's pages. It holds one page in memory. */
export async function send(
  { path, recursive }: FileWork & { kind: 'send' },
  { channel, signal }: Carrier,
): Promise<Shipment> {
  const selection = await select(path, recursive);
  const found = await filesOf(selection);
  if (found.length === 0) throw Object.assign(new Error(`No file matches ${path}.`), { code: 'ENOENT' });
  if (found.length > MOST_FILES) throw new Error(`${path} matches over ${MOST_FILES} files. Transfer fewer at a time.`);

  const buffer = Buffer.allocUnsafe(PAGE_BYTES);
  const files: SentFile[] = [];
  let [page, filled] = [0, 0];
  for (const { path: source, segments } of found) {
    const file = await open(source);
    try {
      const stats = await file.stat({ bigint: true });
      const hash = createHash('sha256');
      let bytes = 0;
      for (let read; (read = (await file.read(buffer, filled, PAGE_BYTES - filled)).bytesRead) > 0; bytes += read) {
        signal.throwIfAborted();
        hash.update(buffer.subarray(filled, filled + read));
        filled = (filled + read) % PAGE_BYTES;
        if (filled === 0) await channel.putPage(page++, buffer);
      }
      const stamp = stampOf(stats);
      if (stampOf(await file.stat({ bigint: true })) !== stamp) {
        throw new Error(`${source} changed while it was read. Transfer it once it is complete.`);
      }
      files.push({
        path: source,
        segments,
        bytes,
        sha256: hash.digest('hex'),
        mode: Number(stats.mode) & 0o777,
        stamp,
      });
    } finally {
      await file.close();
    }
  }
  if (filled > 0) await channel.putPage(page, buffer.subarray(0, filled));
  return { files, isSingle: selection.isSingle };
}

/** Writes and checks every file before any of them takes its name. */
export async function receive(
  work: FileWork & { kind: 'receive' },
  carrier: Carrier,
): Promise<TransferResult['files']> {
  const { request, shipment, sentBy } = work;
  const { from, to, ifExists = 'fail' } = request;
  const isText = request.text ?? [from.encoding, to.encoding, to.lineEnding].some(Boolean);
  const lineEnding = { lf: '\n', crlf: '\r\n', own: EOL }[to.lineEnding ?? 'own'];
  const terms = { from: from.encoding, to: checkEncoding(to.encoding ?? 'utf-8'), lineEnding };
  const intoFolder = !shipment.isSingle || /[\\/]$/.test(to.path) || (await statIfPresent(to.path))?.isDirectory();
  const targets = shipment.files.map(({ segments }) => (intoFolder ? placeIn(to.path, segments) : resolve(to.path)));
  const refuse = (target: string) => new Error(`${target} exists. Set "ifExists" to replace or skip, or remove it.`);
  if (ifExists === 'fail' && !carrier.isRepeat) {
    for (const target of targets) if (await statIfPresent(target)) throw refuse(target);
  }

  const take = pageReader(carrier, sentBy);
  const drafts: Draft[] = [];
  const copies: TransferResult['files'] = [];
  try {
    for (const [index, file] of shipment.files.entries()) {
      const draft = await Draft.open(targets[index]!, carrier.owner, file.mode);
      drafts.push(draft);
      await copy(file, take, draft, isText ? new TextConverter(terms) : undefined);
      copies.push({ from: file.path, to: draft.target, bytes: draft.bytes, sha256: await draft.close() });
    }
    carrier.signal.throwIfAborted();
    for (const [index, draft] of drafts.entries()) {
      const written = copies[index]!;
      if (await draft.commit(ifExists === 'replace')) continue;
      if (carrier.isRepeat && (await checksumOf(draft.target)) === written.sha256) continue;
      if (ifExists === 'fail') throw refuse(draft.target);
      written.skipped = true;
    }
    return copies;
  } finally {
    for (const draft of drafts) await draft.discard();
  }
}

/** A file that has changed since it was sent stays, and so does one that the transfer itself has replaced. */
export async function removeSent(files: SentFile[]): Promise<void> {
  for (const { path, stamp } of files) {
    const stats = await statIfPresent(path);
    if (stats && stampOf(stats) === stamp) await rm(path);
  }
}

type Take = (most: number) => Promise<Buffer>;

function pageReader({ channel, signal }: Carrier, attempt: number): Take {
  let page = 0;
  let rest: Buffer = Buffer.alloc(0);
  return async (most) => {
    signal.throwIfAborted();
    if (rest.length === 0) {
      const data = await channel.getPage(attempt, page++);
      if (!data?.length) throw new Error('Some of the files were lost on the way. Transfer them again.');
      rest = Buffer.from(data.buffer, data.byteOffset, data.length);
    }
    const piece = rest.subarray(0, most);
    rest = rest.subarray(piece.length);
    return piece;
  };
}

async function copy(file: SentFile, take: Take, draft: Draft, converter: TextConverter | undefined): Promise<void> {
  const convert = (bytes?: Buffer) => {
    try {
      return bytes ? converter!.write(bytes) : converter!.end();
    } catch (error) {
      throw new Error(`${file.path} cannot be converted. ${messageOf(error)}`, { cause: error });
    }
  };
  const hash = createHash('sha256');
  for (let done = 0; done < file.bytes;) {
    let piece = await take(Math.min(file.bytes - done, converter ? 65_536 : Infinity));
    // A page may end within the byte-order mark.
    if (done === 0 && piece.length < Math.min(3, file.bytes)) {
      piece = Buffer.concat([Buffer.from(piece), await take(Math.min(3, file.bytes) - piece.length)]);
    }
    done += piece.length;
    hash.update(piece);
    await draft.write(converter ? convert(piece) : piece);
  }
  if (converter) await draft.write(convert());
  if (hash.digest('hex') !== file.sha256) throw new Error(`${file.path} was damaged on the way. Transfer it again.`);
}

/** The names come from another machine, and must not lead out of the folder. */
function placeIn(folder: string, segments: string[]): string {
  const odd = segments.find((segment) => basename(segment) !== segment || /^\.{0,2}$/.test(segment));
  if (odd !== undefined) throw new Error(`"${odd}" cannot be the name of a file here. Rename it at its source.`);
  return join(resolve(folder), ...segments);
}

async function checksumOf(path: string): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path)) hash.update(chunk as Buffer);
  return hash.digest('hex');
}
