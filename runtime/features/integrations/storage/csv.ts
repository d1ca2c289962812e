import { setOwn, type JsonObject } from '../../../base/json.ts';
import { ContentError, type Records, type Stretch } from './records.ts';

// CSV as Step Functions reads it. No library has this dialect, in which both a backslash and a second quote escape.

export type CsvPlace = { line: number; headers?: string[] };

export function readCsv(stretch: Stretch, delimiter: string, place: CsvPlace): Records<CsvPlace> {
  const items: JsonObject[] = [];
  let { line, headers } = place;
  let used = 0;
  if (headers) refuseDuplicates(headers);
  while (used < stretch.text.length) {
    const row = readRow(stretch, used, delimiter, line);
    if (!row && stretch.isLast) throw new ContentError(`A quote in the row at line ${line} is never closed.`);
    if (!row) break;
    const { fields } = row;
    line += row.lines;
    used = row.end;
    if (fields.length === 0) continue;
    if (headers) items.push(itemOf(headers, fields));
    else refuseDuplicates((headers = fields));
  }
  return { items, used, place: headers ? { line, headers } : { line } };
}

function itemOf(headers: string[], fields: string[]): JsonObject {
  // Cutting this row would hide the mistake.
  if (headers.length === 1 && fields.length > 1 && /[,;|\t]/.test(headers[0]!))
    throw new ContentError(`Its only column is named ${JSON.stringify(headers[0])}. Set CSVDelimiter.`);
  const item: JsonObject = {};
  for (const [at, name] of headers.entries()) setOwn(item, name, fields[at] ?? '');
  return item;
}

function refuseDuplicates(headers: string[]): void {
  const seen = new Set<string>();
  for (const name of headers) {
    if (seen.has(name)) throw new ContentError(`Two columns are named "${name}". Rename one, or give CSVHeaders.`);
    seen.add(name);
  }
}

/** A quote that was never closed has most likely swallowed rows up to this one. */
const strayQuote = (line: number) =>
  new ContentError(
    `Text follows a closing quote in the row at line ${line}. Within quotes, double each quote and backslash.`,
  );

/** Gives nothing if the row may go on past the stretch. An empty line has no fields. */
function readRow({ text, isLast }: Stretch, start: number, delimiter: string, line: number) {
  const fields: string[] = [];
  let [field, fieldStart, from, lines, isQuoted] = ['', start, start, 1, false];
  const drop = (at: number) => {
    field += text.slice(from, at);
    from = at + 1;
  };
  for (let at = start; ; at++) {
    const [char, next] = [text[at], text[at + 1]];
    // What a character means can depend on the next one.
    if (!isLast && next === undefined && char !== '\n') return undefined;
    if (char === undefined && isQuoted) return undefined;
    if (char === '\\') {
      drop(at);
      if (next === '\\' || next === '"' || next === delimiter) at++;
    } else if (char === '"') {
      if (at === fieldStart || next === '"' || isQuoted) drop(at);
      if (at === fieldStart) isQuoted = true;
      else if (next === '"') at++;
      else if (isQuoted && next !== undefined && !`${delimiter}\r\n`.includes(next)) throw strayQuote(line);
      else isQuoted = false;
    } else if (isQuoted) {
      if (char === '\n') lines++;
    } else if (char === delimiter) {
      fields.push(field + text.slice(from, at));
      [field, fieldStart, from] = ['', at + 1, at + 1];
    } else if (char === '\n' || char === '\r' || char === undefined) {
      if (at > start) fields.push(field + text.slice(from, at));
      return { fields, lines, end: Math.min(text.length, at + (char === '\r' && next === '\n' ? 2 : 1)) };
    }
  }
}
