import { messageOf } from '../../../base/errors.ts';
import { isDeeperThan, type Json } from '../../../base/json.ts';
import { roundingWarning } from '../../../base/large-numbers.ts';
import { ContentError, type Records, type Stretch } from './records.ts';

// Finds where each value ends, and leaves the rest to JSON.parse. A streaming parser could not be stored between pages.

const DEEPEST = 200;

function parse(text: string, what: string): Json {
  let value: Json;
  try {
    value = JSON.parse(text) as Json;
  } catch (error) {
    throw new ContentError(`${what} is not valid JSON: ${messageOf(error)}.`);
  }
  const rounding = roundingWarning(text, what);
  if (rounding) throw new ContentError(rounding.replace('is rounded', 'would be rounded'));
  if (isDeeperThan(value, DEEPEST)) throw new ContentError(`${what} is nested more than ${DEEPEST} levels deep.`);
  return value;
}

export type LinesPlace = { line: number };

export function readJsonLines({ text, isLast }: Stretch, { line }: LinesPlace): Records<LinesPlace> {
  const used = isLast ? text.length : text.lastIndexOf('\n') + 1;
  const lines = text.slice(0, used).split('\n');
  const items = lines.flatMap((written, at) => (written.trim() === '' ? [] : [parse(written, `Line ${line + at}`)]));
  return { items, used, place: { line: line + lines.length - 1 } };
}

/** Once it is inside the array or object of the items, with the character that closes that. */
export type JsonPlace = { count: number; closer?: string };

export function readJson(stretch: Stretch, pointer: string, { count, closer }: JsonPlace): Records<JsonPlace> {
  const { text, isLast } = stretch;
  const items: Json[] = [];
  let used = 0;
  if (!closer) {
    const start = seek(stretch, pointer);
    if (start === undefined) return { items, used, place: { count } };
    [closer, used] = [closerAt(text, start, pointer), start + 1];
  }
  const isKeyed = closer === '}';
  for (let end; (end = memberEnd(text, used)) !== undefined;) {
    const member = text.slice(used, end);
    const what = `Item ${count + items.length}`;
    const isClosed = text[end] === closer;
    if (!isClosed && text[end] !== ',') throw new ContentError(`${what} is followed by a stray "${text[end]}".`);
    const isEmpty = isClosed && count + items.length === 0 && member.trim() === '';
    if (!isEmpty) items.push(isKeyed ? pairOf(member, what) : parse(member, what));
    used = end + 1;
    if (!isClosed) continue;
    if (pointer === '' && text.slice(used).trim() !== '')
      throw new ContentError('It has more than one JSON value. For one on each line, set InputType to JSONL.');
    return { items, used, isKeyed, place: undefined };
  }
  if (isLast) throw new ContentError(`It ends in the middle of item ${count + items.length}.`);
  return { items, used, isKeyed, place: { count: count + items.length, closer } };
}

function pairOf(member: string, what: string): Json {
  const [pair] = Object.entries(parse(`{${member}}`, what) as Record<string, Json>);
  if (!pair) throw new ContentError(`${what} is missing between two commas.`);
  return { Key: pair[0], Value: pair[1] };
}

function closerAt(text: string, at: number, pointer: string): string {
  if (text[at] === '[' || text[at] === '{') return text[at] === '[' ? ']' : '}';
  throw new ContentError(`${pointer === '' ? 'It' : `What "${pointer}" names`} is neither a JSON array nor an object.`);
}

const KEY = /\s*("[^"\\]*(?:\\.[^"\\]*)*")\s*:/y;

/** Where the value that a JSON Pointer names begins. Gives nothing if that lies past the stretch. */
function seek({ text, isLast }: Stretch, pointer: string): number | undefined {
  const missing = () => new ContentError(pointer === '' ? 'It is empty.' : `It has nothing at "${pointer}".`);
  const valueFrom = (from: number) => {
    const blanks = text.slice(from).search(/\S/);
    return blanks < 0 ? undefined : from + blanks;
  };
  const memberOf = (container: number, wanted: string): number | undefined => {
    if (text[container] !== '[' && text[container] !== '{') throw missing();
    for (let at = container + 1, index = 0; ; index++) {
      KEY.lastIndex = at;
      const key = text[container] === '{' ? KEY.exec(text)?.[1] : `"${index}"`;
      if (key && parse(key, 'A key') === wanted) return valueFrom(text[container] === '{' ? KEY.lastIndex : at);
      const end = memberEnd(text, at);
      if (end === undefined) return undefined;
      if (text[end] !== ',') throw missing();
      at = end + 1;
    }
  };

  let at = valueFrom(0);
  for (const token of pointer.split('/').slice(1)) {
    if (at !== undefined) at = memberOf(at, token.replaceAll('~1', '/').replaceAll('~0', '~'));
  }
  if (at === undefined && isLast) throw missing();
  return at;
}

/** The place of the comma or bracket that follows an element or a field. */
function memberEnd(text: string, from: number): number | undefined {
  let [depth, isInString] = [0, false];
  for (let at = from; at < text.length; at++) {
    const char = text[at];
    if (char === '"') isInString = !isInString;
    else if (isInString) at += char === '\\' ? 1 : 0;
    else if (char === '[' || char === '{') depth++;
    else if (char === ']' || char === '}' ? depth-- === 0 : char === ',' && depth === 0) return at;
  }
  return undefined;
}
