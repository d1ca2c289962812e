import { isObject, ownValue, type Json, type JsonObject } from '../../../base/json.ts';
import { Element } from '../xml.ts';

/** Automic leaves most of these out, and writes the others. */
function isUnset(value: Json): boolean {
  return typeof value === 'object' && value
    ? Object.values(value).every(isUnset)
    : !value || /^0*$/.test(String(value));
}

const isText = (value: Json) => typeof value !== 'object' || value === null;
const textOf = (value: Json) => (typeof value === 'object' ? '' : String(value));

/** A part of an object. It notes what is read of it, so that no setting is passed over in silence. */
export class Fields {
  private readonly read = new Set<string>();
  private readonly parts = new Map<string, Fields[]>();

  constructor(
    private readonly json: JsonObject,
    private readonly path = '',
  ) {}

  get names(): string[] {
    return Object.keys(this.json);
  }

  /** Of a list of lines, too. A value of another form stays unread. */
  raw(name: string): string {
    const lines = [ownValue(this.json, name) ?? null].flat();
    if (!lines.every(isText)) return '';
    this.read.add(name);
    return lines.map(textOf).join('\n');
  }

  text(name: string): string {
    return this.raw(name).trim();
  }

  has(name: string): boolean {
    return !isUnset(this.text(name));
  }

  /** What a code stands for. One that is not among these stays unread. */
  choice<T>(name: string, choices: Record<string, T>): T | undefined {
    const chosen = ownValue(choices, this.text(name));
    if (chosen === undefined) this.read.delete(name);
    return chosen;
  }

  /** For fields that change nothing in a run here. */
  ignore(...names: string[]): this {
    for (const name of names) this.read.add(name);
    return this;
  }

  /** A list of one may be written as that one. */
  all(name: string): Fields[] {
    const rows = [ownValue(this.json, name) ?? []].flat();
    if (!rows.every(isObject)) return [];
    const parts = this.parts.get(name) ?? rows.map((row) => new Fields(row, `${this.path}${name}.`));
    this.parts.set(name, parts);
    return parts;
  }

  at(name: string): Fields {
    return this.all(name)[0] ?? new Fields({});
  }

  /** The paths of the fields that are set, and have not been read. */
  unread(): string[] {
    const found = Object.entries(this.json).flatMap(([name, value]) => {
      if (this.read.has(name) || isUnset(value)) return [];
      return this.parts.get(name)?.flatMap((part) => part.unread()) ?? this.path + name;
    });
    return [...new Set(found)];
  }
}

/** An element as the XML export has it. Flags are `1` and `0` there. */
export function element(
  name: string,
  fields: Record<string, string | boolean | undefined> = {},
  content: Element[] | string = [],
): Element {
  const written = Object.entries(fields).flatMap(([key, value]) =>
    value === undefined ? [] : [[key, typeof value === 'string' ? value : String(Number(value))] as const],
  );
  const made = new Element(name, Object.fromEntries(written), 1);
  if (typeof content === 'string') made.text = content;
  else for (const child of content) made.children.push(child);
  return made;
}

/** `content` within the elements of a path such as `CALE/CaleData/Keywords`. */
export function nested(path: string, content: Element[] | string): Element {
  const [name, ...below] = path.split('/');
  return element(name!, {}, below.length > 0 ? [nested(below.join('/'), content)] : content);
}

/** What the reader of one type adds to that which all objects have. */
export interface Body {
  /** As in `JOBS_UNIX`. By default the type. */
  name?: string;
  root?: Record<string, string>;
  /** Those of `ATTR_<type>`. */
  attributes?: Record<string, string | boolean | undefined>;
  children?: Element[];
}

/** Notes what a field is taken to mean, where no public source says so. */
export type Assume = (assumption: string) => void;

export type Reader = (object: Fields, assume: Assume) => Body;
