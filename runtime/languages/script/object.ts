import { isObject, setOwn, type Json } from '../../base/json.ts';
import type { Source } from '../../driver/interpreter.ts';

export const TABS = ['pre-process', 'process', 'post-process'] as const;
export type TabName = (typeof TABS)[number];

export interface Tab {
  text: string;
  /** The line of the file on which the text starts. */
  firstLine: number;
}

/** A field of a prompt set. */
export type Prompt = {
  label?: string;
  default?: string;
  required?: boolean;
  password?: boolean;
  upperCase?: boolean;
  /** The whole value must match it. */
  pattern?: string;
  maxLength?: number;
  /** It takes a whole number, between these if they are given. */
  integer?: boolean;
  min?: number;
  max?: number;
  /** It gives an array. A text is divided at this separator. */
  list?: string;
  /** The variable object that offers its choices. */
  choices?: string;
};

/** An Automic object, as far as scripts are concerned. A `.uc4` file is one way to write it down. */
export interface ScriptObject {
  name: string;
  file: string;
  /** As in `SCRI`, `JOBS` or `JOBI`. Without one, a script with data lines is a job. */
  type?: string;
  /** By upper-case name. */
  attributes: Record<string, string>;
  /** The object's own variables, which its input overrides. */
  variables: Record<string, string | string[]>;
  /** The values that it gives to the fields of its prompt sets. */
  presets?: Record<string, string | string[]>;
  /** Of a prompt set. */
  prompts?: Record<string, Prompt>;
  /** What an import has found that cannot run. */
  unsupported?: { line: number; code: string; message: string }[];
  tabs: Partial<Record<TabName, Tab>>;
  /** By upper-case name, without the `@` of a structured one. */
  documentation: Record<string, string>;
  /** Directives that could not be read. */
  problems?: { line: number; message: string }[];
}

export const LINE_BREAK = /\r\n|\r|\n/;

const DIRECTIVE = /^!packrun[ \t]+(\S+)(.*)$/i;
const FORMS = `type TYPE, attribute NAME = VALUE, variable &NAME# = VALUE, preset &NAME# = VALUE, prompt &NAME# := JSON, documentation NAME, ${TABS.join(', ')}`;

/** An import notes the element that an object had in its export, such as `JOBS_UNIX`. */
export const EXPORTED_AS = 'EXPORTED_AS';

/** With `Y`, the placeholders in an object's attributes and values are replaced. */
export const PLACEHOLDERS = 'PLACEHOLDERS';

/** With `Y`, the agents that an object names may be objects of the type `HOSTG`. */
export const AGENT_GROUPS = 'AGENT_GROUPS';

export const isTimeEvent = ({ type, attributes }: ScriptObject) =>
  type === 'EVNT' && ('EVENT_EVERY' in attributes || 'EVENT_AT' in attributes);

export const isImported = ({ attributes }: ScriptObject) => EXPORTED_AS in attributes;

export function documentationKey(tab: string): string {
  return tab.replace(/^@/, '').toUpperCase();
}

/** Reads a `.uc4` file. What Automic keeps beside a script is written in comments that start with `!packrun`. */
export function readObject({ name, file, text }: Source): ScriptObject {
  const problems: ScriptObject['problems'] = [];
  const object: ScriptObject = { name, file, attributes: {}, variables: {}, tabs: {}, documentation: {}, problems };
  const body = text.replace(/^\uFEFF/, '');
  if (!/^!packrun/im.test(body)) return { ...object, tabs: { process: { text: body, firstLine: 1 } } };

  const lines = body.split(LINE_BREAK);
  let section: { tab?: TabName; documentation?: string; from: number } = { from: 0 };
  const close = (to: number) => {
    const part = lines.slice(section.from, to);
    if (section.documentation !== undefined) {
      return setOwn(object.documentation, section.documentation, part.join('\n').trimEnd());
    }
    if (!section.tab && part.every((line) => line.startsWith('!') || line.trim() === '')) return;
    const tab = section.tab ?? 'process';
    if (object.tabs[tab])
      problems.push({ line: section.from, message: `The ${tab} script is given twice. Join them.` });
    object.tabs[tab] = { text: part.join('\n'), firstLine: section.from + 1 };
  };

  for (const [index, line] of lines.entries()) {
    const [, word, tail = ''] = DIRECTIVE.exec(line) ?? [];
    if (word === undefined) continue;
    const [keyword, rest] = [word.toLowerCase(), tail.trim()];
    const tab = TABS.find((known) => known === keyword);
    if (tab || (keyword === 'documentation' && rest)) {
      close(index);
      section = { tab, documentation: tab ? undefined : documentationKey(rest), from: index + 1 };
    } else if (keyword === 'type' && /^\w+$/.test(rest)) object.type = rest.toUpperCase();
    else if (!assign(object, keyword, rest, index + 1))
      problems.push({ line: index + 1, message: `After !packrun, write one of: ${FORMS}.` });
  }
  close(lines.length);
  return object;
}

/** Takes `KEY = TEXT` or `KEY := JSON`. False if the directive is not one of those. */
function assign(object: ScriptObject, keyword: string, assignment: string, line: number): boolean {
  const equals = assignment.indexOf('=');
  const isJson = assignment[equals - 1] === ':';
  const key = assignment
    .slice(0, Math.max(0, equals - Number(isJson)))
    .trim()
    .toUpperCase();
  const written = assignment.slice(equals + 1).trim();
  const value = isJson ? parsed(written) : written;
  const isText = typeof value === 'string';
  const isTexts = Array.isArray(value) && value.every((item) => typeof item === 'string');
  if (key === '') return false;
  if (keyword === 'attribute' && isText) setOwn(object.attributes, key, value);
  else if (keyword === 'variable' && (isText || isTexts)) setOwn(object.variables, key, value);
  else if (keyword === 'preset' && (isText || isTexts)) setOwn((object.presets ??= {}), key, value);
  else if (keyword === 'prompt' && isPrompt(value)) setOwn((object.prompts ??= {}), key, value);
  else if (keyword === 'unsupported' && isText)
    (object.unsupported ??= []).push({ line, code: key.toLowerCase(), message: value });
  else return false;
  return true;
}

function parsed(text: string): Json | undefined {
  try {
    return JSON.parse(text) as Json;
  } catch {
    return undefined;
  }
}

const PROMPT_FIELDS = {
  string: ['label', 'default', 'pattern', 'list', 'choices'],
  boolean: ['required', 'password', 'upperCase', 'integer'],
  number: ['maxLength', 'min', 'max'],
};

function isPrompt(value: Json | undefined): value is Prompt {
  const fits = ([field, part]: [string, Json]) => PROMPT_FIELDS[typeof part as 'string']?.includes(field);
  return isObject(value) && Object.entries(value).every(fits);
}
