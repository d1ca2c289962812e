import type { Diagnostic } from '../../base/diagnostics.ts';
import type { Json } from '../../base/json.ts';
import type { Declaration } from '../../commands/objects.ts';
import type { DefinitionFile } from '../../features/definitions/client.ts';
import { IMPORTED_SUFFIX } from '../../features/objects/files.ts';
import { EXPORTED_AS, LINE_BREAK, PLACEHOLDERS } from '../../languages/script/object.ts';
import { placeholdersIn } from '../../languages/script/values/placeholders.ts';
import type { Element } from './xml.ts';

/** The code of what an import itself finds unsupported. */
export const UNSUPPORTED_PART = 'unsupported-part';

export interface Reference {
  name: string;
  line: number;
  /**
   * `choices`: only a form would use it. `original`: its stand-in will not do. `group`: agents may have joined it.
   * `agent`: if there is no such object, it names an agent.
   */
  need?: 'choices' | 'original' | 'group' | 'agent';
}

/** An object of an export, as the files that packrun installs. */
export interface ImportedObject {
  name: string;
  /** Its element, as in `JOBS_UNIX`. */
  type: string;
  kind: string;
  title: string;
  file: string;
  line: number;
  files: DefinitionFile[];
  /** Pairs of lines: from the first of each on, the definition has what the export has from the second on. */
  stretches: [own: number, exported: number][];
  references: Reference[];
  diagnostics: Diagnostic[];
}

/** The bytes of a file of a storage object, by its `resname`. */
export type FindResource = (name: string) => Uint8Array | undefined;

/** Gathers what one object becomes. */
export class Conversion {
  readonly name: string;
  readonly title: string;
  /** With none, the object has no definition: it is only declared. */
  suffix: string | undefined = '.uc4';
  /** Its element was made from JSON, so the names of its fields are ours. */
  isFromJson = false;
  readonly resources: DefinitionFile[] = [];
  private readonly directives: string[] = [];
  private readonly parts: { text: string; line?: number }[] = [];
  private readonly declarations: Declaration[] = [];
  private readonly references = new Map<string, Reference>();
  private readonly diagnostics: Diagnostic[] = [];
  private hasPlaceholders = false;

  constructor(
    readonly element: Element,
    private readonly file: string,
    readonly findResource: FindResource,
  ) {
    this.name = element.get('name').toUpperCase();
    this.title = element.at('XHEADER').get('Title') || element.at('HEADER').get('Title');
  }

  /** Writes `!packrun KEYWORD KEY = VALUE`, as JSON where plain text would lose something. */
  set(keyword: string, key: string, value: Json): void {
    const isPlain = typeof value === 'string' && value === value.trim() && !/[\p{Cc}\u2028\u2029]/u.test(value);
    const json = () => JSON.stringify(value).replaceAll('\u2028', '\\u2028').replaceAll('\u2029', '\\u2029');
    const name = key.replace(/[\s=:]+/g, '_') || '_';
    this.directives.push(`!packrun ${keyword} ${name} ${isPlain ? `= ${value}` : `:= ${json()}`}`.trimEnd());
  }

  attribute(name: string, value: string): void {
    if (value !== '') this.set('attribute', name, this.withPlaceholders(value, this.element.line));
  }

  /** Gives the text back, and has a run replace its placeholders. Their variable objects are dependencies. */
  withPlaceholders(text: string, line: number): string {
    for (const { name, key, isCertain } of placeholdersIn(text)) {
      this.hasPlaceholders = true;
      if (isCertain) this.refer(name, line);
      this.withPlaceholders(key, line);
    }
    return text;
  }

  /** For an attribute that names an object, or has a placeholder that does. */
  referBy(attribute: string, written: string, line: number): void {
    this.attribute(attribute, written.includes('{') ? written : (this.refer(written, line) ?? ''));
  }

  get isRefused(): boolean {
    return this.diagnostics.some(({ severity }) => severity === 'unsupported');
  }

  /** Adds lines that packrun makes. With `source`, a finding in them is shown there. */
  write(text: string, source?: Element): void {
    this.parts.push({ text, line: source?.line });
  }

  /** Adds an element's text, in which nothing may pass for a directive. */
  copy(source: Element): void {
    this.write(
      source.text
        .split(LINE_BREAK)
        .join('\n')
        .replace(/^!packrun/gim, '! packrun')
        .trimEnd(),
      source,
    );
  }

  declare(kind: string, spec: object, name = this.name): void {
    const title = name === this.name && this.title !== '' ? this.title : undefined;
    this.declarations.push(JSON.parse(JSON.stringify({ kind, name, title, ...spec })) as Declaration);
  }

  /** Gives the name as it is installed, or nothing for an empty one. One that holds a variable is known only to a run. */
  refer(written: string, line: number, need?: Reference['need']): string | undefined {
    const name = written.toUpperCase();
    const key = `${name} ${need}`;
    if (name !== '' && !name.includes('&') && !this.references.has(key)) this.references.set(key, { name, line, need });
    return name || undefined;
  }

  /** Keep names out of the message where you can: the report counts objects by it. */
  refuse(source: Pick<Element, 'line'>, message: string): undefined {
    if (this.note(source, 'unsupported', UNSUPPORTED_PART, message)) this.set('unsupported', UNSUPPORTED_PART, message);
    return undefined;
  }

  warn(source: Element, code: string, message: string): void {
    this.note(source, 'warning', code, message);
  }

  /** For fields whose meaning no public source gives. */
  assume(source: Element, what: string, assumption: string): void {
    if (this.isFromJson) return;
    this.warn(
      source,
      'assumed-form',
      `No export of ${what} is public, so packrun takes ${assumption}. Check the result.`,
    );
  }

  /** False if it has been said already. */
  note({ line }: Pick<Element, 'line'>, severity: Diagnostic['severity'], code: string, message: string): boolean {
    if (this.diagnostics.some((known) => known.message === message)) return false;
    this.diagnostics.push({ object: this.name, file: this.file, line, column: 1, severity, code, message });
    return true;
  }

  finish(kind: string): ImportedObject {
    const { name, title, file, element, suffix, declarations, diagnostics } = this;
    const { name: type, line } = element;
    this.attribute(EXPORTED_AS, type);
    if (title !== '') this.set('attribute', 'TITLE', title);
    if (this.hasPlaceholders) this.attribute(PLACEHOLDERS, 'Y');
    const texts = [`!packrun type ${type.split('_', 1)[0]!.replace(/\W/g, '') || 'OTHER'}`, ...this.directives];
    const stretches: ImportedObject['stretches'] = [];
    let at = texts.length + 1;
    for (const part of this.parts) {
      if (part.line !== undefined) stretches.push([at, part.line]);
      texts.push(part.text);
      at += part.text.split('\n').length;
    }
    const files = [...this.resources];
    if (suffix) files.push({ file: name + suffix, text: `${texts.join('\n')}\n` });
    if (declarations.length > 0) files.push({ file: name + IMPORTED_SUFFIX, text: JSON.stringify(declarations) });
    const references = [...this.references.values()];
    // A piece of a text keeps the whole alive, and so would keep the whole export in memory.
    return structuredClone({ name, type, kind, title, file, line, files, stretches, references, diagnostics });
  }
}
