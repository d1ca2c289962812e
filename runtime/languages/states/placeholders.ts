import { ownValue } from '../../base/json.ts';
import { isYaml } from './compile/document.ts';
import { PLACEHOLDER } from './compile/report.ts';
import { loadYaml } from './libraries.cjs';

// Fills in the `${NAME}` of a definition, as CloudFormation would. A value stays text, whatever it holds, and every
// line keeps its number.

const ALL = new RegExp(PLACEHOLDER, 'g');
const JSON_STRING_OR_PLACEHOLDER = new RegExp(String.raw`"[^"\\\n]*(?:\\.[^"\\\n]*)*"|${PLACEHOLDER.source}`, 'g');
const NUMBER_OR_BOOLEAN = /^(-?(0|[1-9]\d{0,14})(\.\d*[1-9])?|true|false)$/;

type Values = Readonly<Record<string, string>>;

const nameIn = (placeholder: string) => placeholder.slice('${'.length, -'}'.length);

export function placeholdersOf({ file, text }: { file: string; text: string }): string[] {
  return /\.asl\.(json|ya?ml)$/i.test(file) ? (text.match(ALL) ?? []).map(nameIn) : [];
}

/** Leaves the placeholders that have no value, and the files of other languages. */
export function withValues<File extends { file: string; text: string }>(definition: File, values: Values): File {
  if (!placeholdersOf(definition).some((name) => Object.hasOwn(values, name))) return definition;
  const { file, text } = definition;
  return { ...definition, text: isYaml(file) ? fillYaml(text, values) : fillJson(text, values) };
}

function fill(text: string, values: Values, escape = (value: string) => value): string {
  return text.replace(ALL, (placeholder) => {
    const value = ownValue(values, nameIn(placeholder));
    return value === undefined ? placeholder : escape(value);
  });
}

/** Without quotes around it, a placeholder can stand for a number or a boolean. */
const unquoted = (value: string) => (NUMBER_OR_BOOLEAN.test(value) ? value : JSON.stringify(value));

function fillJson(text: string, values: Values): string {
  return text.replace(JSON_STRING_OR_PLACEHOLDER, (token) =>
    fill(token, values, token.startsWith('"') ? (value) => JSON.stringify(value).slice(1, -1) : unquoted),
  );
}

function fillYaml(text: string, values: Values): string {
  const yaml = loadYaml();
  let [filled, from] = ['', 0];
  yaml.visit(yaml.parseDocument(text, { uniqueKeys: false }), {
    Scalar(_, { value, range, type }) {
      const changed = typeof value === 'string' && fill(value, values);
      if (changed === false || changed === value || !range) return;
      const [start, end] = range;
      const breaks = text.slice(start, end).replace(/[^\n]/g, '');
      filled += text.slice(from, start) + (type === 'PLAIN' ? unquoted(changed) : JSON.stringify(changed)) + breaks;
      from = end;
    },
  });
  return filled + text.slice(from);
}
