import { appendFile, open, statfs } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { ActionOutcome } from '../../../actions/bundle.ts';
import { codeOf, messageOf } from '../../base/errors.ts';
import { FILE_ERROR, NO_SUCH_FILE, type FileFacts, type LinePage } from '../../commands/agents.ts';
import { offsetOf, readableText, scanLines } from '../lines.ts';
import type { FileWork } from '../protocol.ts';
import { Draft } from './draft.ts';
import { decode, encode, markOf } from './encodings.ts';
import { entryOf, filesOf, select, statIfPresent } from './selection.ts';
import { receive, removeSent, send, type Carrier } from './shipping.ts';

const READ_BYTES = 256 * 1024;
const LISTED_FILES = 5000;

/** Only work that changes something needs a carrier. */
export type FileContext = { agent: string; signal: AbortSignal; carrier?: Carrier };

export async function performFileWork(work: FileWork, context: FileContext): Promise<ActionOutcome> {
  try {
    return { output: { agent: context.agent, ...(await perform(work, context.carrier!)) } };
  } catch (error) {
    context.signal.throwIfAborted();
    const name = codeOf(error) === 'ENOENT' ? NO_SUCH_FILE : FILE_ERROR;
    return { error: { name, message: `On ${context.agent}: ${messageOf(error)}` } };
  }
}

async function perform(work: FileWork, carrier: Carrier): Promise<object> {
  switch (work.kind) {
    case 'read':
      return read(work);
    case 'write':
      return write(work, carrier.owner);
    case 'list': {
      const { cursor = '', limit = LISTED_FILES } = work;
      const rest = (await filesOf(await select(work.path, work.recursive))).filter(({ path }) => path > cursor);
      const files = rest.slice(0, limit).map(entryOf);
      return rest.length > limit ? { files, cursor: files.at(-1)!.path } : { files };
    }
    case 'measure':
      return measure(work);
    case 'send':
      return send(work, carrier);
    case 'receive':
      return { files: await receive(work, carrier) };
    case 'remove':
      return removeSent(work.files).then(() => ({}));
    default:
      throw new Error('This agent does not know that kind of work. Upgrade it.');
  }
}

async function read(work: FileWork & { kind: 'read' }): Promise<LinePage> {
  const stats = await statIfPresent(work.path);
  // Opening a pipe would block.
  if (stats && !stats.isFile()) throw new Error(`${work.path} is not a regular file. Name one.`);
  const file = await open(work.path);
  try {
    const readAt = async (position: number, length = READ_BYTES) => {
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, position);
      return buffer.subarray(0, bytesRead);
    };
    const mark = markOf(await readAt(0, 3));
    const encoding = mark?.encoding ?? work.encoding;
    const source = {
      read: readAt,
      decode: encoding ? (line: Buffer) => decode(line, encoding) : readableText,
      newline: encode('\n', encoding ?? 'utf-8'),
    };
    const { lines, next, isAtEnd } = await scanLines(source, offsetOf(work.cursor) || (mark?.length ?? 0), work);
    return isAtEnd ? { lines } : { lines, cursor: String(next) };
  } finally {
    await file.close();
  }
}

async function write(
  { text, mode = 'replace', encoding = 'utf-8', ...work }: FileWork & { kind: 'write' },
  owner: string,
) {
  const path = resolve(work.path);
  const data = encode(text, encoding);
  if (mode === 'append') {
    await appendFile(path, data, { flush: true });
    return { path, bytes: data.length };
  }
  const draft = await Draft.open(path, owner);
  try {
    await draft.write(data);
    await draft.close();
    if (!(await draft.commit(mode === 'replace'))) throw new Error(`${path} exists. Remove it, or replace it.`);
    return { path, bytes: data.length };
  } finally {
    await draft.discard();
  }
}

async function measure({ path, recursive }: FileWork & { kind: 'measure' }): Promise<Omit<FileFacts, 'agent'>> {
  const selection = await select(path, recursive);
  const counts = { files: 0, folders: 0, bytes: 0 };
  for await (const { stats } of selection.entries()) {
    counts[stats.isDirectory() ? 'folders' : 'files']++;
    if (stats.isFile()) counts.bytes += Number(stats.size);
  }
  const facts = { exists: selection.exists || counts.files + counts.folders > 0, ...counts };
  if (!(await statIfPresent(selection.folder))) return facts;
  const { bsize, blocks, bavail } = await statfs(selection.folder);
  return { ...facts, disk: { totalBytes: bsize * blocks, freeBytes: bsize * bavail } };
}
