import { isUtf8 } from 'node:buffer';
import { PackrunError } from '../base/errors.ts';
import { wildcardMatcher } from '../base/wildcards.ts';
import type { Paging } from '../commands/agents.ts';

/** A longer line is broken, so that no reader has to hold more. */
export const LONGEST_LINE_BYTES = 256 * 1024;

const PAGE_LINES = 10_000;
const PAGE_BYTES = 2 ** 20;
/** A filter that matches little still gives an answer now and then. */
const SCANNED_BYTES = 32 * 2 ** 20;

/** Where Windows-1252 differs from Latin-1: from 0x80 on. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** UTF-8, with Windows-1252 for each line that is not. Zero bytes are dropped, which leaves UTF-16 legible. */
export function readableText(bytes: Buffer): string {
  const text = isUtf8(bytes) ? bytes.toString() : bytes.toString('latin1').replace(/[^\n]+/g, readableLine);
  return text.replaceAll('\0', '');
}

function readableLine(latin1: string): string {
  const bytes = Buffer.from(latin1, 'latin1');
  return isUtf8(bytes)
    ? bytes.toString()
    : latin1.replace(/[\x80-\x9f]/g, (it) => WINDOWS_1252[it.charCodeAt(0) - 0x80]!);
}

/** Goes back to where a character of UTF-8 starts. */
export function characterStart(bytes: Buffer, at: number): number {
  let start = at;
  while (start > at - 3 && ((bytes[start] ?? 0) & 0xc0) === 0x80) start--;
  return start;
}

export interface LineSource {
  /** Some bytes from this offset on, or none at the end. */
  read(offset: number): Promise<Buffer>;
  decode(line: Buffer): string;
  /** The bytes of a line feed. */
  newline: Buffer;
  /** It may be growing, so a last line without its line feed is not yet whole. */
  isGrowing?: boolean;
}

export interface ScannedPage {
  lines: string[];
  /** The offset after the last line that was looked at. */
  next: number;
  isAtEnd: boolean;
}

/** Reads one page of lines, in constant memory. */
export async function scanLines(source: LineSource, from: number, paging: Paging): Promise<ScannedPage> {
  const { limit = PAGE_LINES, filter = '*' } = paging;
  const matches = filter === '*' ? () => true : wildcardMatcher(filter, { ignoreCase: true });
  const unit = source.newline.length;
  const lines: string[] = [];
  let [next, kept] = [from, 0];
  let held: Buffer = Buffer.alloc(0);

  function take(length: number, ending: number): void {
    const text = source.decode(held.subarray(0, length));
    const line = text.endsWith('\r') ? text.slice(0, -1) : text;
    held = held.subarray(length + ending);
    next += length + ending;
    if (!matches(line)) return;
    lines.push(line);
    kept += length;
  }

  for (;;) {
    let end = held.indexOf(unit === 1 ? source.newline[0]! : source.newline);
    while (end > 0 && end % unit !== 0) end = held.indexOf(source.newline, end + 1);
    if (end < 0 && held.length <= PAGE_BYTES) {
      const more = await source.read(next + held.length);
      if (more.length === 0) break;
      held = Buffer.concat([held, more]);
    } else if (lines.length >= limit || kept >= PAGE_BYTES || next - from >= SCANNED_BYTES) {
      return { lines, next, isAtEnd: false };
    } else if (end < 0) {
      take(unit === 1 ? characterStart(held, PAGE_BYTES) : PAGE_BYTES, 0);
    } else {
      take(end, unit);
    }
  }
  if (held.length === 0 || source.isGrowing) return { lines, next, isAtEnd: true };
  if (lines.length >= limit) return { lines, next, isAtEnd: false };
  take(held.length, 0);
  return { lines, next, isAtEnd: true };
}

export function offsetOf(cursor = '0'): number {
  if (/^\d{1,15}$/.test(cursor)) return Number(cursor);
  throw new PackrunError('invalid', `"${cursor}" is not a cursor of lines. Give the one of the page before.`);
}
